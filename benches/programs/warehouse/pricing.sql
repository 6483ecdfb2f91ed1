select l_returnflag, l_linestatus, sum(l_extendedprice * (1 - l_discount) * (1 + l_tax)) as charged, charged, true
from lineitem where l_shipdate <= '1998-09-02' group by 1, 2;

select l_returnflag, l_linestatus, sum(least), sum(most), true
from (select l_returnflag, l_linestatus, min(charged) as least, max(charged) as most
      from (select *, if(l_shipdate <= '1998-09-02', l_extendedprice * (1 - l_discount) * (1 + l_tax), 0) as charged from lineitem)
      group by l_orderkey, l_linenumber, l_returnflag, l_linestatus)
group by 1, 2;
