"""Built-in earthquakes. They are of well-known kinds, but every figure is made up for drills."""

from typing import NamedTuple

from alerts.drills.made_up import Rupture, at, fixed, from_rupture
from alerts.drills.script import Earthquake, cancellation
from receivers.reports import Accuracy, Report
from receivers.runtime.language import Text


class Scenario(NamedTuple):
    title: Text
    about: Text
    #: Each site computes its own forecast of a rupture. Ready reports are the same everywhere.
    content: Rupture | list[Report]

    def earthquake(self) -> Earthquake:
        content = self.content
        return Earthquake(self.title, from_rupture(content) if isinstance(content, Rupture) else content)


SCENARIOS = {
    "nankai": Scenario(
        Text("南海トラフの巨大地震", "A great Nankai Trough earthquake"),
        Text(
            "紀伊半島沖。40秒かけて M7.4 から M8.7 になり、関東から九州まで揺れます。",
            "Off the Kii Peninsula. Grows from M7.4 to M8.7 in 40 s, and shakes Kanto to Kyushu.",
        ),
        Rupture(33.1, 135.9, 20, [(8, 7.4), (14, 7.9), (26, 8.3), (48, 8.7)], "南海トラフ（想定）"),
    ),
    "tokyo": Scenario(
        Text("首都直下地震", "An earthquake under Tokyo"),
        Text("M7.3。都心では猶予がほとんどありません。", "M7.3, with next to no lead time in the city."),
        Rupture(35.6, 139.75, 30, [(7, 6.6), (9, 7.0), (13, 7.3)], "東京都区部（想定）"),
    ),
    "japan-trench": Scenario(
        Text("日本海溝の巨大地震", "A great Japan Trench earthquake"),
        Text(
            "三陸沖。M7.3 から M8.6 になり、北海道から関東まで揺れます。",
            "Off Sanriku. Grows from M7.3 to M8.6, and shakes Hokkaido to Kanto.",
        ),
        Rupture(39.6, 143.2, 25, [(15, 7.3), (22, 7.9), (36, 8.3), (55, 8.6)], "三陸沖（想定）"),
    ),
    "central": Scenario(
        Text("中部の内陸地震", "An inland earthquake in central Japan"),
        Text(
            "福井・岐阜の県境付近で M7.7。中部と近畿が強く揺れます。",
            "M7.7 near the border of Fukui and Gifu. Chubu and Kinki shake hard.",
        ),
        Rupture(35.75, 136.35, 15, [(5, 7.3), (9, 7.5), (14, 7.7)], "中部内陸（想定）"),
    ),
    "growing": Scenario(
        Text("だんだん大きくなる地震", "An earthquake that grows"),
        Text(
            "どの拠点でも同じ。1観測点の報に始まり、震度4、5強、6強と上がります。",
            "Alike at every site: a one-station report, then intensity 4, 5+ and 6+.",
        ),
        [
            fixed("3", 30, accuracy=Accuracy.SINGLE_STATION),
            fixed("4", 30, after_s=4, serial=2),
            fixed("5+", 29, after_s=10, serial=3),
            fixed("6+", 29, after_s=17, serial=4),
        ],
    ),
    "cancelled": Scenario(
        Text("取り消される速報", "An alert that is cancelled"),
        Text(
            "どの拠点でも同じ。震度5強の報が10秒後に取り消されます。",
            "Alike at every site: intensity 5+, cancelled 10 s later.",
        ),
        [fixed("5+", 25), cancellation(at(10))],
    ),
    "plum": Scenario(
        Text("PLUM法だけの速報", "PLUM only"),
        Text(
            "どの拠点でも同じ。震度5強で、秒数はなく「まもなく到達」と伝えます。",
            "Alike at every site: intensity 5+, “imminent” and with no countdown.",
        ),
        [fixed("5+", None)],
    ),
    "long-period": Scenario(
        Text("長周期地震動", "Long-period ground motion"),
        Text(
            "どの拠点でも同じ。震度は3ですが、長周期地震動階級は4です。",
            "Alike at every site: only intensity 3, but long-period class 4.",
        ),
        [fixed("3", 40, long_period_class=4)],
    ),
}
DEMO = "central"
