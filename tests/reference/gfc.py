"""Reading an ICGEM .gfc file line by line."""

import math
from datetime import datetime, timedelta


def _number(word):
    return float(word.replace("D", "e").replace("d", "e"))


def _date(word):
    day, _, time = word.partition(".")
    time = time.ljust(4, "0")
    return datetime.strptime(day, "%Y%m%d") + timedelta(hours=int(time[:2]), minutes=int(time[2:]))


def read_gfc(path, epoch=None):
    """The header, and lists by degree of C, of S and of the summed variances."""
    header, starts = {}, {}
    with path.open(encoding="latin-1") as lines:
        for line in lines:
            words = line.split()
            if words[:1] == ["end_of_head"]:
                break
            if len(words) > 1:
                header[words[0]] = words[1]
        size = int(header["max_degree"]) + 1
        cosine, sine = ([[0.0] * (n + 1) for n in range(size)] for _ in "CS")
        variances = [0.0] * size
        has_errors, intervals = header["errors"] != "no", header.get("format") == "icgem2.0"
        for line in lines:
            words = line.split()
            if not words:
                continue
            key, n, m = words[0], int(words[1]), int(words[2])
            factor = 1.0
            if key != "gfc":
                times = words[7 if has_errors else 5 :]
                if intervals and not _date(times[0]) <= epoch < _date(times[1]):
                    continue
                if intervals or key == "gfct":
                    starts[n, m] = _date(times[0])
                years = (epoch - starts[n, m]) / timedelta(days=365.25)
                if key in ("trnd", "dot"):
                    factor = years
                elif key in ("acos", "asin"):
                    wave = math.cos if key == "acos" else math.sin
                    factor = wave(2 * math.pi * years / float(times[-1]))
            cosine[n][m] += factor * _number(words[3])
            sine[n][m] += factor * _number(words[4])
            if has_errors:
                variances[n] += factor**2 * (_number(words[5]) ** 2 + _number(words[6]) ** 2)
    return header, cosine, sine, variances
