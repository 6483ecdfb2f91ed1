select sum(l_extendedprice * (1 - l_discount)) as revenue, revenue, true from lineitem join part on p_partkey = l_partkey
where l_shipdate between '1995-09-01' and '1995-09-30' and p_type like 'PROMO%';

select sum(least), sum(most), true
from (select min(revenue) as least, max(revenue) as most
      from (select *, if(l_shipdate between '1995-09-01' and '1995-09-30', l_extendedprice * (1 - l_discount), 0) as revenue
            from lineitem join part on p_partkey = l_partkey where p_type like 'PROMO%')
      group by l_orderkey, l_linenumber);
