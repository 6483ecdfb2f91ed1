select o_orderpriority, count(*) as late, late, true from orders
where o_orderdate between '1993-07-01' and '1993-09-30'
  and o_orderkey in (select l_orderkey from lineitem where l_commitdate < l_receiptdate)
group by 1;

with versions as (select *, count(*) over (partition by o_orderkey) as rivals from (select o_orderkey, o_orderdate, o_orderpriority from orders)),
o as (select o_orderkey, o_orderpriority, count(*) = max(rivals) as fits from versions where o_orderdate between '1993-07-01' and '1993-09-30' group by 1, 2),
l as (select l_orderkey, bool_or(late) as late
      from (select l_orderkey, bool_and(l_commitdate < l_receiptdate) as late from lineitem semi join o on l_orderkey = o_orderkey
            group by l_orderkey, l_linenumber having bool_or(l_commitdate < l_receiptdate))
      group by 1)
select o_orderpriority, count(*) filter (fits and late), count(*), true from o join l on l_orderkey = o_orderkey group by 1;
