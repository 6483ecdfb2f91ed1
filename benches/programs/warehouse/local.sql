select n_name, sum(l_extendedprice * (1 - l_discount)) as revenue, revenue, true
from region, nation, orders, customer, lineitem, supplier
where r_name = 'EUROPE' and n_regionkey = r_regionkey and year(o_orderdate) = 1994 and c_custkey = o_custkey
  and c_nationkey = n_nationkey and l_orderkey = o_orderkey and s_suppkey = l_suppkey and s_nationkey = n_nationkey
group by 1;

select n_name, sum(least) filter (settled and placed), sum(most), true
from region, nation, supplier,
  (select c_custkey, c_nationkey, count(*) over (partition by c_custkey) = 1 as settled from customer),
  (select o_orderkey, o_custkey, bool_and(year(o_orderdate) = 1994) as placed from orders group by 1, 2 having bool_or(year(o_orderdate) = 1994)),
  (select l_orderkey, l_suppkey, min(l_extendedprice * (1 - l_discount)) as least, max(l_extendedprice * (1 - l_discount)) as most
   from lineitem group by l_orderkey, l_linenumber, l_suppkey)
where r_name = 'EUROPE' and n_regionkey = r_regionkey and c_custkey = o_custkey
  and c_nationkey = n_nationkey and l_orderkey = o_orderkey and s_suppkey = l_suppkey and s_nationkey = n_nationkey
group by 1;
