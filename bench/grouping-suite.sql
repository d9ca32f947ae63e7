-- A grouping of TPC-H lineitem with nearly a group for each row, of which ten go to the frontend.

-- part-days: the top ten of millions of groups that every node has a part of
SELECT l_partkey, l_shipdate, sum(l_extendedprice) FROM lineitem GROUP BY l_partkey, l_shipdate ORDER BY 3 DESC, 1, 2 LIMIT 10;
