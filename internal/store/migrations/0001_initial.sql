-- One text serves SQLite and PostgreSQL. Times are Unix milliseconds.
-- A comment that begins with "sqlite:" is part of the statement on SQLite.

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
) -- sqlite: WITHOUT ROWID
;
CREATE INDEX players_by_name ON players (name_key, id);

-- Apart from players, so that a ban can precede a player and outlive one.
CREATE TABLE bans (
    player_id  TEXT PRIMARY KEY,
    reason     TEXT NOT NULL,
    created_at BIGINT NOT NULL
);

-- Ending a session sets ended, and moves expires_at to that moment.
CREATE TABLE sessions (
    id           TEXT PRIMARY KEY,
    player_id    TEXT NOT NULL,
    player_name  TEXT NOT NULL,
    method       TEXT NOT NULL,
    scopes       TEXT NOT NULL,
    created_at   BIGINT NOT NULL,
    expires_at   BIGINT NOT NULL,
    ended        BOOLEAN NOT NULL,
    ip           TEXT NOT NULL,
    user_agent   TEXT NOT NULL,
    join_id      TEXT NOT NULL,
    server_id    TEXT NOT NULL,
    service_id   TEXT NOT NULL,
    service_slug TEXT NOT NULL,
    flow         TEXT NOT NULL,
    auth_time    BIGINT NOT NULL,
    parent_id    TEXT NOT NULL
);
CREATE INDEX sessions_by_service ON sessions (service_id) WHERE service_id <> '';
CREATE INDEX sessions_by_player ON sessions (player_id, created_at, id);
CREATE INDEX sessions_by_expiry ON sessions (expires_at);

-- Apart from sessions, so that erasing a player revives no join token.
CREATE TABLE spent_joins (
    id         TEXT PRIMARY KEY,
    expires_at BIGINT NOT NULL
) -- sqlite: WITHOUT ROWID
;

-- Short-lived, single-use things, such as a sign-in's state. The id is a hash
-- of the secret that redeems one.
CREATE TABLE tickets (
    id         TEXT PRIMARY KEY,
    player_id  TEXT NOT NULL,
    payload    TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX tickets_by_player ON tickets (player_id);
CREATE INDEX tickets_by_expiry ON tickets (expires_at);

-- Lists in one column are separated by spaces. The operator's services have no owner_id.
CREATE TABLE services (
    id            TEXT PRIMARY KEY,
    slug          TEXT NOT NULL UNIQUE,
    owner_id      TEXT NOT NULL,
    name          TEXT NOT NULL,
    description   TEXT NOT NULL,
    redirect_urls TEXT NOT NULL,
    permissions   TEXT NOT NULL,
    flows         TEXT NOT NULL,
    is_public     BOOLEAN NOT NULL,
    access        TEXT NOT NULL,
    trust_email   BOOLEAN NOT NULL,
    disabled      BOOLEAN NOT NULL,
    level         TEXT NOT NULL,
    secret_hash   TEXT NOT NULL,
    created_at    BIGINT NOT NULL
);
CREATE INDEX services_by_owner ON services (owner_id, slug);

-- Outlives a service, so that links to its slug never lead to another owner.
CREATE TABLE slugs (
    slug     TEXT PRIMARY KEY,
    owner_id TEXT NOT NULL
);
CREATE INDEX slugs_by_owner ON slugs (owner_id);

CREATE TABLE allowed_players (
    service_id TEXT NOT NULL,
    player_id  TEXT NOT NULL,
    place      BIGINT NOT NULL,
    PRIMARY KEY (service_id, player_id)
);

CREATE TABLE grants (
    player_id  TEXT NOT NULL,
    service_id TEXT NOT NULL,
    scopes     TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    PRIMARY KEY (player_id, service_id)
);
CREATE INDEX grants_by_service ON grants (service_id);

-- OAuth's authorization codes and device codes. The id and the user_code are
-- hashes. A spent code stays for a while, so that a replay can be recognised.
CREATE TABLE oauth_codes (
    id         TEXT PRIMARY KEY,
    flow       TEXT NOT NULL,
    state      TEXT NOT NULL,
    service_id TEXT NOT NULL,
    scopes     TEXT NOT NULL,
    redirect   TEXT NOT NULL,
    nonce      TEXT NOT NULL,
    challenge  TEXT NOT NULL,
    user_code  TEXT NOT NULL,
    player_id  TEXT NOT NULL,
    sign_in_id TEXT NOT NULL,
    session_id TEXT NOT NULL,
    polled_at  BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE UNIQUE INDEX oauth_codes_by_user_code ON oauth_codes (user_code) WHERE user_code <> '';
CREATE INDEX oauth_codes_by_player ON oauth_codes (player_id);
CREATE INDEX oauth_codes_by_expiry ON oauth_codes (expires_at);

-- The id is a hash. A token's successor is derived from the token and its salt,
-- so that it can be given out twice without being stored.
CREATE TABLE refresh_tokens (
    id         TEXT PRIMARY KEY,
    session_id TEXT NOT NULL,
    player_id  TEXT NOT NULL,
    salt       TEXT NOT NULL,
    used_at    BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX refresh_tokens_by_player ON refresh_tokens (player_id);
CREATE INDEX refresh_tokens_by_expiry ON refresh_tokens (expires_at);

-- The subject is a player's UUID or a service's slug.
CREATE TABLE audit (
    id         TEXT PRIMARY KEY,
    created_at BIGINT NOT NULL,
    actor_id   TEXT NOT NULL,
    action     TEXT NOT NULL,
    subject    TEXT NOT NULL,
    detail     TEXT NOT NULL
);
CREATE INDEX audit_by_time ON audit (created_at, id);
CREATE INDEX audit_by_actor ON audit (actor_id);
CREATE INDEX audit_by_subject ON audit (subject);

-- Sign-ins for the charts. A series is a method or a service's id, and day is
-- the day's first moment in UTC.
CREATE TABLE tallies (
    series TEXT NOT NULL,
    day    BIGINT NOT NULL,
    total  BIGINT NOT NULL,
    PRIMARY KEY (series, day)
);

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
