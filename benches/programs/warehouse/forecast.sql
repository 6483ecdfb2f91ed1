select sum(l_extendedprice * l_discount) as forgone, forgone, true from lineitem
where year(l_shipdate) = 1994 and l_discount between 0.05 and 0.07 and l_quantity < 24;

select sum(least), sum(most), true
from (select min(forgone) as least, max(forgone) as most
      from (select *, if(year(l_shipdate) = 1994 and l_discount between 0.05 and 0.07, l_extendedprice * l_discount, 0) as forgone
            from lineitem where l_quantity < 24)
      group by l_orderkey, l_linenumber);
