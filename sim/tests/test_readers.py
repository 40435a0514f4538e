# SPDX-License-Identifier: GPL-2.0
"""Files as people save them, refusals, and limits."""

import json
import os

from support import HERE, MEGABIT, SimTest, lab

SCENARIO = "link linkrate 1mbit\nclass café rate 500kbit\nclass web weight 1\ntrace t.csv\n"
TRACE = "time,class,bytes\n0.001,web,1250\n0.0025,café,125\n1.5,web,250\n"
PACKETS = """algorithm,class,packet,bytes,arrival,departure,delay,outcome
wf2q+,web,1,1250,0.001000000,0.011000000,0.010000000,delivered
wf2q+,café,1,125,0.002500000,0.012000000,0.009500000,delivered
wf2q+,web,2,250,1.500000000,1.502000000,0.002000000,delivered
"""
ONE_CLASS = MEGABIT + "class a weight 1\n"


def savings(text):
    for encoding in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"):
        yield text.encode(encoding)
        yield ("\ufeff" + text.replace("\n", "\r\n")).encode(encoding)
    yield from (text.replace("\n", "\r"), text.rstrip(), text + "\x1a", text.upper(),
                text.replace("\n", " \n\n"), text.replace("1", "\uff11"),
                text.replace(" ", "\u00a0"),
                "Monday's test \U0001f680\n\n" + text, b"# 5 \xb5s\n" + text.encode(),
                "# ﾂ商\n".encode("cp932") + text.encode())


class Readers(SimTest):
    def assert_reads(self, scenario, trace):
        self.write("s.pfq", scenario)
        self.write("t.csv", trace)
        self.write("T.CSV", trace)
        output = self.sim("-a", "wf2q+", "-p", "-", "s.pfq").stdout
        self.assertEqual(output.lower(), PACKETS, (scenario, trace))

    def test_scenarios_as_people_save_them(self):
        for scenario in (*savings(SCENARIO), SCENARIO.replace(" ", ";"),
                         SCENARIO.replace(" ", "\t"), SCENARIO.replace("\n", ";\n"),
                         SCENARIO.replace("\n", " # note\n"), SCENARIO.replace("web", "“web”"),
                         *(SCENARIO.replace("1mbit", rate) for rate in
                           ("1 Mbit", "1Mbit/s", "1000000", "1e6", "1,0mbit", "125kbps"))):
            self.assert_reads(scenario, TRACE)

    def test_traces_as_people_save_them(self):
        for trace in (*savings(TRACE), *(TRACE.replace(",", mark) for mark in (*";\t| ", " , ")),
                      TRACE.replace(",", ";").replace(".", ","), TRACE.partition("\n")[2],
                      "sep=,\n2026 capture,,\n,,\n" + TRACE + ",,\n# end\n",
                      TRACE.replace("\n", ",\n"), TRACE.replace("1250", "1250.0"),
                      '"Size (bytes)","Note","Flow","Time [ms]"\n1250,"a, ""b""",web,1\n'
                      '125,,"café",2.5\n250,5" disk,web,1.5E+03\n',
                      "1ms,web,1250\n2500 us,café,125b\n1.5s,web,250\n"):
            self.assert_reads(SCENARIO, trace)

    def test_a_header_with_spaces_gives_the_order_and_the_unit(self):
        rows = "1 web 1250\n2.5 café 125\n1500 web 250\n"
        for trace in ("# time_ms class bytes\n" + rows, "Time (ms) Class Size [bytes]\n" + rows,
                      "# time [ms] class bytes\n" + rows.replace(" ", ","),
                      "time_ms class bytes port\n" + rows.replace("\n", " 80\n"),
                      "# bytes class time\n1250 web 0.001\n125 café 0.0025\n250 web 1.5\n"):
            self.assert_reads(SCENARIO, trace)
            self.assertEqual(self.sim("s.pfq").stderr, "")

    def test_a_title_in_place_of_a_header_is_noted(self):
        for title in ("t_ms who octets", "The bytes of each class by time",
                      "Time and class with size and length"):
            self.assert_reads(SCENARIO, TRACE.replace("time,class,bytes", title))
            self.assertEqual(self.sim("s.pfq").stderr, "pfq-sim: t.csv:1: note: skipped as a "
                             "title; the columns are time in seconds, class and bytes\n")

    def test_rows_that_go_astray_are_noted(self):
        self.write("s.pfq", SCENARIO + "default web\nduration 1s")
        self.write("t.csv", TRACE.replace("café", "cafe"))
        notes = self.sim("s.pfq").stderr
        self.assertIn("t.csv:3: note: unknown class; the default takes 1 of 3 packets", notes)
        self.assertIn("s.pfq:4: note: the duration leaves out 1 of 3 packets", notes)

    def test_bad_traces(self):
        header = "time,class,bytes\n"
        for trace, message in (
                (header + '0,web,"1,500"', "2: bytes '1,500' is ambiguous"),
                (header + "0,web,1.000", "2: bytes '1.000' is ambiguous"),
                (header + '"1,500",web,100', "2: time '1,500' is ambiguous"),
                ("0,5;web;100\n1.500;web;100", "2: time '1.500' is ambiguous"),
                (header + "0,5,web,100", "2: 4 values for 3 columns"),
                (header + "2,web,100\n1,web,100", "3: time '1' is before the previous"),
                (header + "-1,web,100", "2: time '-1' is not between"),
                (header + "12:61:01,web,100", "2: time '12:61:01' is not a time"),
                (header + "#N/A,web,100", "2: time '#N/A' is not a time"),
                (header + "0,web", "2: the row has no bytes"),
                (header + "0,web,0", "2: bytes '0' is not between 1 and 1048576"),
                (header + "0,web,1.5", "2: bytes '1.5' is not a whole number"),
                (header + "0,mail,100", "2: the scenario has no class 'mail'"),
                (header + '0,"web,100', "2: a quotation mark is not closed"),
                (b"0,caf\xe9,100", "1: class 'caf\ufffd' is not valid Unicode"),
                ("time,class,size,length\n0,web,1,2", "1: 2 columns could be the bytes"),
                ("octets,who,when\n100,web,1", "1: expected a header"),
                ("time (days),class,bytes\n1,web,100", "1: expected a header"),
                ("0,web,many\n1,web,100", "1: expected a header"),
                ("words\n" * 200, "101: expected a header"),
                (b"PK\3\4", "1: control character"),
                ("x" * 5000, "1: the line is longer than 4096 bytes"),
                (header, " no packets")):
            self.write("t.csv", trace)
            self.assert_refused(SCENARIO, "t.csv:" + message)

    def test_a_trace_must_be_a_regular_file_of_limited_size(self):
        self.assert_refused(SCENARIO, "s.pfq:4: t.csv: No such file")
        os.truncate(self.write("t.csv", TRACE), (16 << 30) + 1)
        self.assert_refused(SCENARIO, "t.csv: larger than 16 GiB")
        os.remove(self.directory / "t.csv")
        os.mkfifo(self.directory / "t.csv")
        self.assert_refused(SCENARIO, "t.csv: not a regular file")

    def test_bad_scenarios(self):
        for scenario, message in (
                ("", " no link"), (MEGABIT, " no class"), (ONE_CLASS, " no traffic"),
                ("format 2", "1: format 2 needs a newer pfq-sim"),
                ("durtion 1s", "1: 'durtion' is not a statement"),
                ("duration 10", "1: duration '10' is not a time"),
                ("duration 1s 2s", "1: unexpected '2s'"),
                ("seed 1\nseed 2", "2: 'seed' is on line 1 already"),
                ("algorithm htb", "1: 'htb' is not an algorithm"),
                ("link delay 1ms", "1: the link needs 'bandwidth RATE'"),
                ("link rate 1mbit", "1: 'rate' is not an option of this link"),
                ("link bandwidth", "1: expected a value after 'bandwidth'"),
                ("link bandwidth 1,500kbit", "1: bandwidth '1,500kbit' is ambiguous"),
                ("link bandwidth 2tbit", "1: bandwidth '2tbit' is not between 1Kbit and 1Tbit"),
                ("link bandwidth 1mbit linkrate 2mbit", "1: 'linkrate' sets what 'bandwidth'"),
                ("class a weight 1", "1: a 'link' line must come before"),
                (ONE_CLASS + MEGABIT, "3: links must come before"),
                (ONE_CLASS + "class A weight 2", "3: there is a class 'A' already, on line 2"),
                (ONE_CLASS + "class b", "3: a class needs one of"),
                (ONE_CLASS + "class b weight 1 to x", "3: there is no link 'x'"),
                (ONE_CLASS + 'class "=b" weight 1', "3: the name '=b' cannot start with '='"),
                (ONE_CLASS + "class b\\c weight 1", "3: the name 'b\\c' cannot contain"),
                (ONE_CLASS + "source b greedy", "3: no class 'b' is declared"),
                (ONE_CLASS + "source a tcp", "3: 'tcp' is not a kind of source"),
                (ONE_CLASS + "source a greedy", "3: the source never ends"),
                (ONE_CLASS + "source a greedy rate 1mbit", "3: 'rate' is not an option"),
                (ONE_CLASS + "source a greedy size 9..1", "3: the range of 'size' runs backwards"),
                (ONE_CLASS + "source a poisson", "3: the source needs a 'rate'"),
                (ONE_CLASS + "source a onoff rate 1mbit on 1s", "3: an onoff source needs"),
                (ONE_CLASS + "source a bucket rate 1mbit burst 100", "3: a leaky bucket needs"),
                (ONE_CLASS + "source a greedy packets 1\nclass b weight 1 parent a",
                 "3: class 'a' has children")):
            self.assert_refused(scenario, "s.pfq:" + message)

    def test_limits(self):
        def nested(depth):
            return MEGABIT + "class c0 weight 1\n" + "".join(
                f"class c{i} weight 1 parent c{i - 1}\n" for i in range(1, depth)
            ) + f"source c{depth - 1} greedy packets 1\n"

        many = MEGABIT + "class a weight 1 count 65535\nsource a greedy packets 1\n"
        for scenario, count in ((nested(16), 1), (many, 65535)):
            self.assertEqual(list(lab.results(scenario, "-a", "wf2q+")["wf2q+"].values())[-1]
                             ["packets"], count)
        for scenario, message in (
                (nested(17), "18: classes nest at most 16 deep"),
                (many + "class b weight 1", "4: more than 65535 classes"),
                (many + "source a greedy\n" * 2, "5: more than 131072 sources"),
                (MEGABIT * 4 + many, "6: classes times links is more than 262144"),
                (MEGABIT * 33, "33: more than 32 links"),
                (ONE_CLASS + "trace t\n" * 17, "19: more than 16 traces"),
                (("#" * 1023 + "\n") * 16385, "16385: the file is larger than 16 MiB"),
                (ONE_CLASS + "duration 1e6s\nsource a constant rate 1tbit", "4: the run would"),
                (ONE_CLASS + "duration 1e6s\nsource a onoff rate 1kbit on 1ns off 1ns",
                 "4: the run would"),
                ("link linkrate 1kbit\nclass a weight 1\nsource a greedy size 1mb packets 999",
                 " the run passes the limit of 4000000 simulated seconds"),
                ("link linkrate 1kbit limit 9000000\nclass a weight 1\n"
                 "source a constant rate 1tbit packets 5000000", " more than 4194304 packets")):
            self.assert_refused(scenario, "s.pfq:" + message)

    def test_format_1_still_opens(self):
        results = json.loads(self.sim("--json", "-a", "wf2q+", HERE / "format-1.pfq").stdout)
        self.assertEqual((results["format"], results["seed"]), (1, 7))
        got = {row["class"]: (row["guaranteed"], row["packets"])
               for row in results["results"][0]["classes"]}
        self.assertEqual(got, {"1:10": (500000, 51 + 76), "Tele phone": (100000, 50 + 1),
                               "rest": (100000, 10 + 50 + 7 + 9), "other": (500000, 2),
                               "line": (1000000, 20 + 10)})
