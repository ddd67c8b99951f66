from hypothesis import given
from hypothesis import strategies as st

from phonrec.jobs.shards import split_evenly, split_groups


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
