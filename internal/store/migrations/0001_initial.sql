-- One text serves SQLite and PostgreSQL. Times are Unix milliseconds.

-- Facts about the deployment, such as its public URL.
CREATE TABLE meta (
    name  TEXT PRIMARY KEY,
    value TEXT NOT NULL
);

CREATE TABLE signing_keys (
    id         TEXT PRIMARY KEY,
    purpose    TEXT NOT NULL,
    material   TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    signs_from BIGINT NOT NULL
);

CREATE TABLE players (
    id              TEXT PRIMARY KEY,
    name            TEXT NOT NULL,
    name_key        TEXT NOT NULL,
    created_at      BIGINT NOT NULL,
    last_sign_in_at BIGINT NOT NULL
);
CREATE INDEX players_by_name ON players (name_key, id);

-- Apart from players, so that a ban can precede a player and outlive one.
CREATE TABLE bans (
    player_id  TEXT PRIMARY KEY,
    reason     TEXT NOT NULL,
    created_at BIGINT NOT NULL
);

-- Ending a session sets ended, and moves expires_at to that moment.
CREATE TABLE sessions (
    id          TEXT PRIMARY KEY,
    player_id   TEXT NOT NULL,
    player_name TEXT NOT NULL,
    method      TEXT NOT NULL,
    scopes      TEXT NOT NULL,
    created_at  BIGINT NOT NULL,
    expires_at  BIGINT NOT NULL,
    ended       BOOLEAN NOT NULL,
    ip          TEXT NOT NULL,
    user_agent  TEXT NOT NULL,
    join_id     TEXT NOT NULL,
    server_id   TEXT NOT NULL
);
CREATE INDEX sessions_by_player ON sessions (player_id, created_at, id);
CREATE INDEX sessions_by_expiry ON sessions (expires_at);

-- Apart from sessions, so that erasing a player revives no join token.
CREATE TABLE spent_joins (
    id         TEXT PRIMARY KEY,
    expires_at BIGINT NOT NULL
);

-- Short-lived, single-use things, such as a sign-in's state. The id is a hash
-- of the secret that redeems one.
CREATE TABLE tickets (
    id         TEXT PRIMARY KEY,
    player_id  TEXT NOT NULL,
    payload    TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX tickets_by_player ON tickets (player_id);

-- What each replica must forget. Numbers come from change_counter, whose row
-- lock makes them commit in order and without gaps.
CREATE TABLE changes (
    seq     BIGINT PRIMARY KEY,
    subject TEXT NOT NULL
);
CREATE TABLE change_counter (
    id  BIGINT PRIMARY KEY,
    seq BIGINT NOT NULL
);
INSERT INTO change_counter (id, seq) VALUES (1, 0);
