"""Pairs each recorded certificate with the messages that it names, and finds who has none."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from carve_ros.errors import InputError
from carve_ros.io.bags.records import Topic
from carve_ros.io.wire import topics
from carve_ros.io.wire.cdr import Reader
from carve_ros.io.wire.records import CycleId
from carve_ros.tools.audit.bag_index import LARGEST, BagIndex
from carve_ros.tools.audit.context import Obstacle, Origin
from carve_ros.tools.audit.crew import Crew
from carve_ros.tools.audit.decoding import heads
from carve_ros.tools.audit.pieces import Answered, Step, Unanswered
from carve_ros.tools.audit.selection import is_driven, of_type

_SAME_MOMENT_NS = 1_000_000_000

_SCHEMA = """
CREATE TABLE parts (run, sequence, part, id, PRIMARY KEY (run, sequence, part));
CREATE TABLE issued (id, run, sequence, content, links, at_ns, place, digest, topic, skipped,
                     UNIQUE (run, sequence, content));
CREATE INDEX by_candidate ON issued (digest, place, at_ns);
CREATE TABLE listened (run PRIMARY KEY, topic);
"""
# A certificate counts at the time of its candidate, and never before its predecessor.
_ORDER = f"""
CREATE TABLE cycles AS
SELECT id, run, sequence, links, place, skipped, listened.topic AS topic,
       MAX(at_ns) OVER in_run AS at_ns,
       MAX(sequence - LAG(sequence, 1, -1) OVER in_run - 1, 0) AS gap,
       LAG(sequence) OVER in_run IS NULL AS first
FROM issued LEFT JOIN listened USING (run) WINDOW in_run AS (PARTITION BY run ORDER BY sequence);
CREATE INDEX by_time ON cycles (topic, at_ns, place);
CREATE TABLE unanswered AS
SELECT * FROM candidates AS c WHERE topic IN (SELECT topic FROM listened) AND NOT EXISTS (
    SELECT 1 FROM issued WHERE digest = c.digest AND place = c.place
    AND at_ns BETWEEN c.log_ns - {_SAME_MOMENT_NS} AND c.log_ns + {_SAME_MOMENT_NS});
"""
_ALL_CYCLES = """
SELECT at_ns, place, 1, run, sequence, id, links, gap, first FROM cycles UNION ALL
SELECT log_ns, place, 0, '', 0, id, topic, stamp_ns, name FROM unanswered
ORDER BY 1, 3, 4, 5, 2, 6
"""


class Pairing:
    """The cycles of a bag with certificates, in the order in which they happened.

    `context_of` gives the number of the context in which a certificate was issued.
    """

    def __init__(
        self,
        bag_index: BagIndex,
        found: Sequence[Topic],
        end_ns: int,
        context_of: Callable[[Origin], int],
        crew: Crew,
    ) -> None:
        self._context_of = context_of
        self._bag_index, self._database, self._end_ns = bag_index, bag_index.database, end_ns
        self.unreadable: Counter[str] = Counter()
        """Output messages that cannot be decoded, by topic"""
        self._explained: Counter[int] = Counter()
        self._database.executescript(_SCHEMA)
        for topic in of_type(found, topics.CERTIFICATE.type):
            self._index_certificates(topic, crew)
        parts = of_type(found, topics.FALLBACK.type, topics.TRAJECTORY.type)
        # Of two topics that could be the repaired trajectory, the first to be indexed counts.
        for topic in sorted(parts, key=lambda t: not t.name.endswith(topics.TRAJECTORY.name)):
            self._index_parts(topic)
        self._find_candidate_topics(found)
        self._database.executescript(_ORDER)
        count = "SELECT (SELECT COUNT(*) FROM cycles) + (SELECT COUNT(*) FROM unanswered)"
        self.total: int = self._database.execute(count).fetchone()[0]

    def __iter__(self) -> Iterator[Step]:
        for at_ns, place, issued, run, sequence, key, *rest in self._database.execute(_ALL_CYCLES):
            if issued:
                links, gap, first = rest
                context, *inputs = json.loads(links)
                lost = gap - self._explained.pop(key, 0)
                query = "SELECT part, id FROM parts WHERE run = ? AND sequence = ?"
                parts = dict(self._database.execute(query, (run, sequence)))
                yield Answered(at_ns, context, key, inputs, parts, 0 if first else lost)
            else:
                topic, stamp_ns, name = rest
                yield Unanswered(at_ns, stamp_ns, name, self._why(topic, at_ns, place))

    def _index_certificates(self, topic: Topic, crew: Crew) -> None:
        for stored, head in heads(self._bag_index, topic, crew):
            if head is None:
                self.unreadable[topic.name] += 1
                continue
            name = next((name for name in head.inputs if name.role == "candidate"), None)
            inputs = {n.role: self._bag_index.named(n, stored.log_ns) for n in head.inputs}
            candidate = inputs.get("candidate")
            links = [self._context_of(head.origin), *(at.id for at in inputs.values() if at)]
            self._database.execute(
                "INSERT OR IGNORE INTO issued VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (
                    *(stored.id, head.id.run, min(head.id.sequence, LARGEST), head.content),
                    *(json.dumps(links), (candidate or stored).log_ns),
                    *(head.candidate_index, name and name.digest),
                    *(candidate and candidate.topic, head.skipped),
                ),
            )

    def _index_parts(self, topic: Topic) -> None:
        motion = "driven" if is_driven(topic) else "trajectory"
        part = "fallback" if topic.type == topics.FALLBACK.type else motion
        for stored, data in self._bag_index.messages(topic):
            try:
                run, sequence = _cycle_id(data)
            except InputError:
                self.unreadable[topic.name] += 1
                continue
            row = (run, min(sequence, LARGEST), part, stored.id)
            self._database.execute("INSERT OR IGNORE INTO parts VALUES (?, ?, ?, ?)", row)

    def _find_candidate_topics(self, found: Sequence[Topic]) -> None:
        """A run listened to the topic that holds most of the candidates that it names."""
        self._database.execute(
            "INSERT OR IGNORE INTO listened SELECT run, topic FROM issued WHERE topic IS NOT NULL "
            "GROUP BY run, topic ORDER BY COUNT(*) DESC, topic"
        )
        choices = of_type(found, *topics.INPUT_TYPES["candidate"])
        if len(choices) == 1:  # Then even a run that answered no candidate should have.
            self._database.execute(
                "INSERT OR IGNORE INTO listened SELECT DISTINCT run, ? FROM issued",
                (self._bag_index.topics.index(choices[0]),),
            )

    def _why(self, topic: int, at_ns: int, place: int) -> Obstacle:
        """Certificates are numbered without gaps, so a gap means that the recorder lost one."""
        following = self._database.execute(
            "SELECT id, gap, skipped, first FROM cycles WHERE topic = ? "
            "AND (at_ns, place) >= (?, ?) ORDER BY at_ns, place, sequence LIMIT 1",
            (topic, at_ns, place),
        ).fetchone()
        if following is None:
            if self._end_ns - at_ns < _SAME_MOMENT_NS:
                return Obstacle("not_auditable", "the recording ends before this certificate")
            return Obstacle(
                "missing", "the certifier answered neither this candidate nor any later"
            )
        key, gap, skipped, first = following
        if self._explained[key] < gap:
            self._explained[key] += 1
            return Obstacle("not_auditable", "a certificate was issued here, but was not recorded")
        if skipped:
            return Obstacle("missing", "a newer candidate overtook this one before it was served")
        if first and not gap:
            return Obstacle(
                "missing", "this candidate came before the certifier's first certificate"
            )
        return Obstacle("missing", "the certifier issued no certificate for this candidate")


def _cycle_id(data: bytes) -> CycleId:
    """Of a Fallback or a RepairedTrajectory, where it follows the header. The rest stays unread."""
    reader = Reader(data)
    reader.stamp_ns()
    reader.text()
    return CycleId(reader.text(), *reader.unpack("Q", 8))
