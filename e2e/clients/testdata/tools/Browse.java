import java.math.BigDecimal;
import java.sql.*;
import java.time.OffsetDateTime;
import java.util.*;

/** Browses the database at a JDBC URL, and runs prepared statements there. */
public class Browse {
    static void check(Object got, Object want) {
        if (!got.equals(want)) {
            throw new AssertionError(got + " is not " + want);
        }
    }

    /** Returns some columns of all rows, with | between values and a space between rows. */
    static String text(ResultSet rows, String... columns) throws SQLException {
        StringJoiner all = new StringJoiner(" ");
        while (rows.next()) {
            StringJoiner row = new StringJoiner("|");
            for (String column : columns) {
                row.add(rows.getString(column));
            }
            all.add(row.toString());
        }
        return all.toString();
    }

    static void browse(DatabaseMetaData m) throws SQLException {
        check(text(m.getCatalogs(), "TABLE_CAT"), "scand");
        check(text(m.getSchemas(), "TABLE_SCHEM"), "information_schema pg_catalog public system");
        check(text(m.getTables(null, "public", "%", null), "TABLE_NAME", "TABLE_TYPE", "REMARKS"),
            "orderXlines|TABLE|null order_lines|TABLE|What was sold cheap|VIEW|null");
        String lines = "order" + m.getSearchStringEscape() + "_lines";
        check(text(m.getColumns(null, "public", lines, "%"), "COLUMN_NAME", "TYPE_NAME", "IS_NULLABLE", "COLUMN_DEF"),
            "id|int4|NO|null item|text|YES|'tea' price|numeric|YES|null sold|timestamptz|YES|null tags|_text|YES|null");
        check(text(m.getColumns(null, null, lines, "price"), "COLUMN_SIZE", "DECIMAL_DIGITS", "REMARKS"), "9|2|In euros");
        for (ResultSet none : List.of(
            m.getPrimaryKeys(null, "public", "order_lines"), m.getImportedKeys(null, "public", "order_lines"),
            m.getIndexInfo(null, "public", "order_lines", false, true), m.getFunctions(null, "public", "%"),
            m.getProcedures(null, "public", "%"), m.getUDTs(null, null, "%", null))) {
            check(none.next(), false);
        }
        check(text(m.getTypeInfo(), "TYPE_NAME").contains("timestamptz"), true);
        check(text(m.getTablePrivileges(null, "public", "cheap"), "PRIVILEGE").contains("SELECT"), true);
        check(m.getSQLKeywords().contains("qualify"), true);
    }

    static void prepare(Connection c) throws SQLException {
        c.setAutoCommit(false);
        PreparedStatement insert = c.prepareStatement("INSERT INTO public.order_lines VALUES (?, ?, ?, ?, ?)");
        for (int id = 10; id < 20; id++) {
            insert.setInt(1, id);
            insert.setString(2, "it's " + id);
            insert.setBigDecimal(3, BigDecimal.valueOf(id, 1));
            insert.setObject(4, OffsetDateTime.parse("2024-06-01T12:00:00+02:00"));
            insert.setArray(5, c.createArrayOf("text", new String[] {"a,b", null}));
            insert.addBatch();
        }
        check(Arrays.stream(insert.executeBatch()).sum(), 10);
        c.commit();

        // After five uses the driver names the statement, and asks for binary values.
        PreparedStatement select = c.prepareStatement("SELECT item, price, sold, tags FROM order_lines WHERE id = ?");
        check(select.getMetaData().getColumnTypeName(2), "numeric");
        for (int id = 10; id < 20; id++) {
            select.setInt(1, id);
            ResultSet row = select.executeQuery();
            check(row.next(), true);
            check(row.getString(1), "it's " + id);
            check(row.getBigDecimal(2), BigDecimal.valueOf(id * 10, 2));
            check(row.getObject(3, OffsetDateTime.class), OffsetDateTime.parse("2024-06-01T10:00:00Z"));
            check(Arrays.asList((String[]) row.getArray(4).getArray()), Arrays.asList("a,b", null));
        }
        PreparedStatement some = c.prepareStatement("SELECT id FROM order_lines WHERE id = ANY (?) ORDER BY id");
        some.setArray(1, c.createArrayOf("int4", new Integer[] {1, 3, 11, 12, 19, 99}));
        some.setFetchSize(2);
        check(text(some.executeQuery(), "id"), "1 3 11 12 19");
        c.commit();
    }

    public static void main(String[] arguments) throws SQLException {
        try (Connection c = DriverManager.getConnection(arguments[0])) {
            check(c.getSchema(), "public");
            browse(c.getMetaData());
            prepare(c);
        }
    }
}
