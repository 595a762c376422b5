/** What an analyst might ask of the order-entry database. Each has a total order, or one row. */
const NET = 'l.price * (1 - l.discount)';

export const QUESTIONS: Record<string, string> = {
  'Takings by carrier and outcome': `
    SELECT carrier, outcome, count(*), sum(quantity), sum(${NET}),
      sum(${NET} * (1 + tax)), avg(discount)
    FROM lines l WHERE shipped < DATE '2024-09-01' GROUP BY 1, 2 ORDER BY 1, 2`,
  'Discounts given on small lines in a year': `
    SELECT sum(price * discount), count(*) FROM lines
    WHERE shipped >= DATE '2020-01-01' AND shipped < DATE '2020-01-01' + INTERVAL '1 year'
      AND discount >= 0.08 AND quantity <= 10`,
  'Largest open trade orders': `
    SELECT o.id, o.ordered, sum(${NET}) AS net
    FROM customers c JOIN orders o ON o.customer_id = c.id JOIN lines l ON l.order_id = o.id
    WHERE c.segment = 'trade' AND o.status = 'open' AND o.ordered >= DATE '2023-01-01'
    GROUP BY o.id, o.ordered ORDER BY net DESC, o.id LIMIT 20`,
  'Orders with a late line, by priority': `
    SELECT priority, count(*) FROM orders o
    WHERE extract(year FROM ordered) = 2021 AND extract(quarter FROM ordered) = 4
      AND EXISTS (SELECT 1 FROM lines l WHERE l.order_id = o.id AND l.received > l.promised + 30)
    GROUP BY priority ORDER BY priority`,
  'Home sales in the western countries': `
    SELECT n.name, sum(${NET}) AS net
    FROM lines l, orders o, customers c, suppliers s, countries n, regions r
    WHERE l.order_id = o.id AND o.customer_id = c.id AND l.supplier_id = s.id
      AND s.country_id = c.country_id AND c.country_id = n.id AND n.region_id = r.id
      AND r.name = 'West' AND o.ordered BETWEEN DATE '2019-01-01' AND DATE '2019-12-31'
    GROUP BY n.name ORDER BY n.name`,
  "Where the islands' valves come from": `
    SELECT source.name, extract(year FROM o.ordered) AS year, sum(${NET}) AS net
    FROM lines l JOIN parts p ON p.id = l.part_id JOIN suppliers s ON s.id = l.supplier_id
      JOIN countries source ON source.id = s.country_id JOIN orders o ON o.id = l.order_id
      JOIN customers c ON c.id = o.customer_id JOIN countries home ON home.id = c.country_id
      JOIN regions r ON r.id = home.region_id
    WHERE r.name = 'Islands' AND p.name LIKE '%brass valve' AND o.ordered >= DATE '2022-01-01'
    GROUP BY 1, 2 ORDER BY 1, 2`,
  'Margin on oak, by country and year': `
    SELECT country, year, sum(margin) FROM (
      SELECT n.name AS country, extract(year FROM o.ordered) AS year,
        ${NET} - f.cost * l.quantity AS margin
      FROM lines l JOIN offers f ON f.part_id = l.part_id AND f.supplier_id = l.supplier_id
        JOIN parts p ON p.id = l.part_id JOIN orders o ON o.id = l.order_id
        JOIN suppliers s ON s.id = l.supplier_id JOIN countries n ON n.id = s.country_id
      WHERE p.name LIKE '% oak %') margins
    GROUP BY country, year ORDER BY country, year`,
  'Trade between two countries': `
    SELECT a.name AS source, b.name AS home, l.carrier, sum(${NET})
    FROM lines l, suppliers s, orders o, customers c, countries a, countries b
    WHERE s.id = l.supplier_id AND o.id = l.order_id AND c.id = o.customer_id
      AND a.id = s.country_id AND b.id = c.country_id
      AND (a.name = 'Country C' AND b.name = 'Country K' OR a.name = 'Country K' AND b.name = 'Country C')
    GROUP BY 1, 2, 3 ORDER BY 1, 2, 3`,
  'Customers who return the most': `
    SELECT c.id, c.name, n.name AS country, sum(${NET}) AS refunded
    FROM customers c JOIN countries n ON n.id = c.country_id JOIN orders o ON o.customer_id = c.id
      JOIN lines l ON l.order_id = o.id
    WHERE l.outcome = 'returned' AND o.ordered BETWEEN DATE '2022-04-01' AND DATE '2022-09-30'
    GROUP BY c.id, c.name, n.name ORDER BY refunded DESC, c.id LIMIT 25`,
  'How often customers order': `
    SELECT placed, count(*) FROM (
      SELECT c.id, count(o.id) AS placed FROM customers c
        LEFT JOIN orders o ON o.customer_id = c.id AND o.remark NOT LIKE '%damaged%box%'
      GROUP BY c.id) counted
    GROUP BY placed ORDER BY placed`,
  'The cheapest offer of each large lamp': `
    SELECT p.id, p.name, s.name AS supplier, f.cost
    FROM parts p JOIN offers f ON f.part_id = p.id JOIN suppliers s ON s.id = f.supplier_id
    WHERE p.size >= 45 AND p.name LIKE '%lamp' AND f.cost = (
      SELECT min(other.cost) FROM offers other WHERE other.part_id = p.id AND other.stock > 500)
    ORDER BY f.cost, p.id, s.name LIMIT 100`,
  "Lines far above their part's usual quantity": `
    SELECT count(*), sum(l.price) FROM lines l JOIN parts p ON p.id = l.part_id
    WHERE p.brand = 'Brand 7' AND p.packing = 'drum'
      AND l.quantity > (SELECT 1.6 * avg(quantity) FROM lines usual WHERE usual.part_id = p.id)`,
  'Bulk orders': `
    SELECT c.name, o.id, o.total FROM orders o JOIN customers c ON c.id = o.customer_id
    WHERE o.id IN (SELECT order_id FROM lines GROUP BY order_id HAVING sum(quantity) > 260)
    ORDER BY o.total DESC, o.id LIMIT 100`,
  'Suppliers who alone held an order up': `
    SELECT s.name, count(*) AS delays
    FROM lines l JOIN suppliers s ON s.id = l.supplier_id JOIN countries n ON n.id = s.country_id
    WHERE n.name = 'Country F' AND l.received > l.promised AND NOT EXISTS (
      SELECT 1 FROM lines other WHERE other.order_id = l.order_id
        AND other.supplier_id <> l.supplier_id AND other.received > other.promised)
    GROUP BY s.name ORDER BY delays DESC, s.name LIMIT 50`,
  'Customers in credit who never ordered': `
    SELECT segment, count(*), sum(balance) FROM customers c
    WHERE balance > (SELECT avg(balance) FROM customers WHERE balance > 0)
      AND NOT EXISTS (SELECT 1 FROM orders o WHERE o.customer_id = c.id)
    GROUP BY segment ORDER BY segment`,
  'Takings from three promotions': `
    SELECT sum(${NET}) FROM lines l, parts p
    WHERE p.id = l.part_id AND p.brand = 'Brand 3' AND p.packing IN ('bag', 'jar') AND l.quantity < 12
      OR p.id = l.part_id AND p.brand = 'Brand 11' AND p.size < 10 AND l.carrier = 'air'
      OR p.id = l.part_id AND p.brand = 'Brand 20' AND l.discount = 0.10 AND l.quantity > 40`,
  'Monthly takings, with a moving average': `
    WITH monthly AS (
      SELECT date_trunc('month', shipped::timestamp)::date AS month, sum(${NET}) AS net
      FROM lines l GROUP BY 1)
    SELECT month, net, net - lag(net, 12) OVER by_month AS on_the_year,
      avg(net) OVER (by_month ROWS BETWEEN 2 PRECEDING AND CURRENT ROW) AS smoothed
    FROM monthly WINDOW by_month AS (ORDER BY month) ORDER BY month`,
  "Each country's three best suppliers": `
    SELECT country, place, supplier, net FROM (
      SELECT n.name AS country, s.name AS supplier, sum(${NET}) AS net,
        rank() OVER (PARTITION BY n.name ORDER BY sum(${NET}) DESC) AS place
      FROM lines l JOIN suppliers s ON s.id = l.supplier_id JOIN countries n ON n.id = s.country_id
      WHERE l.shipped >= DATE '2023-01-01' GROUP BY n.name, s.name) ranked
    WHERE place <= 3 ORDER BY country, place, supplier`,
  'Orders by region and segment, with subtotals': `
    SELECT r.name, c.segment, count(*), sum(o.total)
    FROM orders o JOIN customers c ON c.id = o.customer_id JOIN countries n ON n.id = c.country_id
      JOIN regions r ON r.id = n.region_id
    GROUP BY ROLLUP (r.name, c.segment) ORDER BY 1 NULLS LAST, 2 NULLS LAST`,
  'Customers lost since 2022': `
    SELECT c.segment, count(*) FROM customers c JOIN (
      SELECT customer_id FROM orders WHERE ordered BETWEEN DATE '2022-01-01' AND DATE '2022-12-31'
      EXCEPT SELECT customer_id FROM orders WHERE ordered >= DATE '2023-01-01') lost
      ON lost.customer_id = c.id
    GROUP BY c.segment ORDER BY c.segment`,
};
