select o_custkey, sum(l_extendedprice * (1 - l_discount)) as lost, lost, true from orders join lineitem on l_orderkey = o_orderkey
where o_orderdate between '1993-10-01' and '1993-12-31' and l_returnflag = 'R' group by 1;

select o_custkey, sum(if(recent, least, 0)), sum(most), true
from (select o_orderkey, o_custkey, bool_and(o_orderdate between '1993-10-01' and '1993-12-31') as recent
      from orders group by 1, 2 having bool_or(o_orderdate between '1993-10-01' and '1993-12-31'))
join (select l_orderkey, min(l_extendedprice * (1 - l_discount)) as least, max(l_extendedprice * (1 - l_discount)) as most
      from lineitem where l_returnflag = 'R' group by l_orderkey, l_linenumber) on l_orderkey = o_orderkey
group by 1;
