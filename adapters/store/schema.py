"""The store's format. To change it, append a migration; never edit one."""

APPLICATION_ID = int.from_bytes(b"cefc")

MIGRATIONS = [
    """
    CREATE TABLE state (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
    CREATE TABLE events (
        id TEXT PRIMARY KEY, start INTEGER NOT NULL, end INTEGER NOT NULL
    ) WITHOUT ROWID;
    CREATE TABLE intervals (
        point TEXT, time INTEGER, revision INTEGER, seconds INTEGER NOT NULL, value REAL,
        trusted INTEGER NOT NULL, PRIMARY KEY (point, time, revision)
    ) WITHOUT ROWID;
    CREATE TABLE readings (
        series TEXT, time REAL, value REAL, arrival INTEGER NOT NULL,
        wild INTEGER NOT NULL DEFAULT 0, PRIMARY KEY (series, time, value)
    ) WITHOUT ROWID;
    CREATE TABLE unstamped (arrival INTEGER PRIMARY KEY, series TEXT NOT NULL, value REAL NOT NULL);
    CREATE TABLE unsettled (series TEXT, time INTEGER, PRIMARY KEY (series, time)) WITHOUT ROWID;
    CREATE TABLE sites (digest TEXT PRIMARY KEY, path TEXT NOT NULL, text TEXT NOT NULL);
    CREATE TABLE steps (
        revision INTEGER PRIMARY KEY, time INTEGER NOT NULL, site TEXT NOT NULL,
        setpoints TEXT NOT NULL, inputs BLOB NOT NULL
    );
    CREATE INDEX steps_by_time ON steps (time);
    CREATE TABLE changes (id INTEGER PRIMARY KEY, record TEXT NOT NULL);
    CREATE TABLE flexibility (time INTEGER PRIMARY KEY, figures TEXT NOT NULL);
    CREATE TABLE outbox (id INTEGER PRIMARY KEY, lines TEXT NOT NULL);
    CREATE TABLE outbox_refused (id INTEGER PRIMARY KEY, lines TEXT NOT NULL, why TEXT NOT NULL);
    """,
    """
    ALTER TABLE events ADD COLUMN program TEXT NOT NULL DEFAULT 'cbp';
    CREATE TABLE alarms (
        id INTEGER PRIMARY KEY, name TEXT NOT NULL, severity TEXT NOT NULL, message TEXT NOT NULL,
        time REAL NOT NULL, began REAL NOT NULL, ended REAL, acknowledged_at REAL,
        acknowledged_by TEXT
    );
    """,
    # No table changes. Records are now written in a version that earlier releases cannot read.
    "SELECT 1",
]
