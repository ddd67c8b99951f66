"""Results written by hand, and a report read as a browser would parse it."""

from html.parser import HTMLParser

from phonrec.report.write import ReportOptions, write_report
from phonrec.scoring.results import Result, write_scores


class Page(HTMLParser):
    """`tables` has the rows under each heading, and `in_view` the text that no fold hides."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.tables, self.text, self.in_view = [], {}, "", ""
        self._element, self._folds = "", []
        self.feed(path.read_text(encoding="utf-8").partition("</head>")[2])

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag != "strong":
            self._element = tag
        if tag == "details":
            self._folds.append("open" in dict(attributes))
        elif tag == "tr":
            self._rows.append([])
        elif tag in ("td", "th"):
            self._rows[-1].append("")

    def handle_endtag(self, tag):
        if tag != "strong":
            self._element = ""
        if tag == "details":
            self._folds.pop()

    def handle_data(self, data):
        self.text += data
        if all(self._folds):
            self.in_view += data
        if self._element in ("h2", "h3", "summary"):
            self._rows = self.tables[data] = []
        elif self._element in ("td", "th"):
            self._rows[-1][-1] += data

    def records(self, title):
        header, *rows = self.tables[title]
        return [dict(zip(header, row, strict=True)) for row in rows]

    def rows(self, title):
        return {next(iter(record.values())): record for record in self.records(title)}


def write_result(exp, system, data_set, errors, unit="word", token="a", chosen_on="dev", **fields):
    """Score 20 utterances of 5 tokens, by 10 speakers. The errors are dealt out among them."""
    references = {f"u{index:02}": [token] * 5 for index in range(20)}
    hypotheses = {
        key: ["x" if 20 * place + index < errors else token for place in range(5)]
        for index, key in enumerate(references)
    }
    speakers = {key: f"s{key[-1]}" for key in references}
    result = Result(data_set, "", {}, settings={"chosen_on": chosen_on}, **fields)
    folder = exp / system / f"decode_{data_set}"
    write_scores(folder, result, unit, references, hypotheses, speakers)


def write_run(exp, errors_of, **more):
    """`errors_of` gives each system's errors in 100, on dev and on test."""
    for system, errors in errors_of.items():
        for data_set, count in zip(("dev", "test"), errors, strict=True):
            write_result(exp, system, data_set, count, **more)
    return exp


def report_on(*folders, **options):
    write_report(*folders, options=ReportOptions(quiet=True, **options))
    return Page((options.get("out") or folders[0]) / "report.html")
