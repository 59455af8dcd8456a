"""Results in pieces, datasets, refusals of tables, and jobs that run in rounds.

On SQLite no row is rewritten, so a store on a nearly full disk can be migrated, and then have jobs deleted.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_PIECE_BYTES = 1 << 19


def upgrade() -> None:
    op.create_table(
        "refusals",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("field", sa.Text, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("created", sa.Double, nullable=False),
    )
    op.create_table(
        "contents",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("size", sa.BigInteger, nullable=False),
        sa.Column("held_until", sa.Double),
    )
    op.create_table(
        "pieces",
        sa.Column("content", sa.String(32), sa.ForeignKey("contents.id"), primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "datasets",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("sha256", sa.String(64), nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("extent", sa.Text, nullable=False),
        sa.Column("size", sa.BigInteger, nullable=False),
        sa.Column("created", sa.Double, nullable=False),
        sa.Column("content", sa.String(32), sa.ForeignKey("contents.id"), nullable=False, index=True),
    )
    op.add_column("jobs", sa.Column("title", sa.Text))
    op.add_column("jobs", sa.Column("request", sa.Text))
    op.add_column("tasks", sa.Column("weight", sa.Double))
    op.add_column("tasks", sa.Column("turn", sa.Integer, nullable=False, server_default="0"))
    op.add_column("results", sa.Column("warnings", sa.Text))
    # Alembic would copy the whole table to add a foreign key on SQLite.
    op.execute(
        "ALTER TABLE results ADD COLUMN content VARCHAR(32) CONSTRAINT fk_results_content REFERENCES contents (id)"
    )
    op.create_index("ix_results_content", "results", ["content"])
    op.drop_index("ix_tasks_status", "tasks")
    op.create_index("ix_tasks_turn", "tasks", ["status", "turn", "created"])
    op.create_index("ix_tasks_job", "tasks", ["job", "status", "position"])
    op.create_index("ix_tasks_key", "tasks", ["key", "status"])
    if op.get_bind().dialect.name == "postgresql":
        _cut_large_results()


def _cut_large_results() -> None:
    """PostgreSQL can neither send nor dump a value of over 512 MB. The bytes never leave the database."""
    op.execute("ALTER TABLE pieces ALTER COLUMN data SET STORAGE EXTERNAL")  # doubles do not compress
    op.execute(
        "INSERT INTO contents (id, size)"
        f" SELECT key, octet_length(payload) FROM results WHERE octet_length(payload) > {_PIECE_BYTES}"
    )
    # The variable holds the value unpacked. A slice of the stored one might unpack all that comes before it.
    op.execute(
        f"""
        DO $$
        DECLARE name text; whole bytea;
        BEGIN
            FOR name IN SELECT id FROM contents LOOP
                SELECT payload || ''::bytea INTO whole FROM results WHERE key = name;
                FOR i IN 0 .. (octet_length(whole) - 1) / {_PIECE_BYTES} LOOP
                    INSERT INTO pieces (content, position, data)
                    VALUES (name, i, substring(whole FROM i * {_PIECE_BYTES} + 1 FOR {_PIECE_BYTES}));
                END LOOP;
                UPDATE results SET payload = '', content = name WHERE key = name;
            END LOOP;
        END $$
        """
    )
