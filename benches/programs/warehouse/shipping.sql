select o_orderkey, true from orders join customer on c_custkey = o_custkey
where o_orderdate < '1995-03-15' and c_mktsegment = 'BUILDING'
  and o_orderkey in (select l_orderkey from lineitem where l_shipdate > '1995-03-15');

select o_orderkey, bool_or(builds and placed and late)
from (select c_custkey, bool_and(c_mktsegment = 'BUILDING') as builds from customer group by 1 having bool_or(c_mktsegment = 'BUILDING'))
join (select o_orderkey, o_custkey, max(o_orderdate) < '1995-03-15' as placed from orders group by 1, 2 having min(o_orderdate) < '1995-03-15')
  on c_custkey = o_custkey
join (select l_orderkey, min(l_shipdate) > '1995-03-15' as late from lineitem group by l_orderkey, l_linenumber having max(l_shipdate) > '1995-03-15')
  on l_orderkey = o_orderkey
group by 1;
