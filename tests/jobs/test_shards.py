import re

from hypothesis import given
from hypothesis import strategies as st

from phonrec.jobs.shards import Sum, Unit, in_pairs, split_evenly, split_groups, split_in_halves


@given(st.lists(st.integers(0, 50), min_size=1, max_size=30), st.integers(1, 40))
def test_shards_keep_every_item_in_order_and_are_even(sizes, parts):
    shards = split_evenly(sizes, parts, float)
    assert [size for shard in shards for size in shard] == sizes
    assert len(shards) <= parts
    assert max(map(sum, shards)) <= sum(sizes) / parts + max(sizes)
    grouped = split_groups(sorted(sizes), parts, float, lambda size: size // 10)
    assert sum(len({size // 10 for size in shard}) for shard in grouped) == len(
        {s // 10 for s in sizes}
    )


@given(st.integers(1, 40), st.integers(1, 9))
def test_the_additions_are_the_same_however_the_units_are_shared(count, jobs):
    def add(left, right):
        return f"({left} {right})"

    units = [Sum(number, 1, str(number)) for number in range(count)]
    parts = [in_pairs(own, add) for own in split_evenly(units, jobs, lambda _: 1)]
    whole = in_pairs((one for part in parts for one in part), add)
    assert whole == in_pairs(units, add)
    assert len(whole) == count.bit_count()
    assert re.findall(r"\d+", " ".join(one.value for one in whole)) == [u.value for u in units]


@given(st.lists(st.integers(1, 50), min_size=2, max_size=60), st.sampled_from([2, 8, 64]))
def test_two_even_jobs_each_return_one_sum_however_uneven_the_speakers(sizes, leaves):
    units = split_in_halves(sizes, Unit(0, leaves), float)
    jobs = split_evenly(units, 2, lambda pair: sum(pair[1]))
    parts = [in_pairs((Sum(*unit, own) for unit, own in job), list.__add__) for job in jobs]
    assert list(map(len, parts)) == [1, 1]
    assert in_pairs(parts[0] + parts[1], list.__add__) == [Sum(0, leaves, sizes)]
