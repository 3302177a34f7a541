-- A random mark tells a change from another that took its number, as happens
-- when PostgreSQL fails over to a standby that lacked the first.
ALTER TABLE changes ADD COLUMN mark TEXT NOT NULL DEFAULT '';

-- The browser that approved a code, which becomes its session's client.
ALTER TABLE oauth_codes ADD COLUMN ip TEXT NOT NULL DEFAULT '';
ALTER TABLE oauth_codes ADD COLUMN user_agent TEXT NOT NULL DEFAULT '';

-- The tokens of a session begin alike, and family is a hash of that beginning.
-- It identifies a reused token whose own row has been removed.
ALTER TABLE refresh_tokens ADD COLUMN family TEXT NOT NULL DEFAULT '';
CREATE INDEX refresh_tokens_by_family ON refresh_tokens (family, used_at);

-- Whether anyone but the owner has signed in. Format 1 did not record that, so
-- its slugs count as visited.
ALTER TABLE slugs ADD COLUMN visited BOOLEAN NOT NULL DEFAULT TRUE;

CREATE INDEX sessions_by_parent ON sessions (parent_id) WHERE parent_id <> '';

DROP INDEX audit_by_actor;
CREATE INDEX audit_by_actor ON audit (actor_id, created_at);

-- The owner of the service that an entry is about, so that erasure finds it.
ALTER TABLE audit ADD COLUMN owner_id TEXT NOT NULL DEFAULT '';
UPDATE audit SET owner_id = COALESCE(
    (SELECT NULLIF(owner_id, 'erased') FROM slugs WHERE slug = audit.subject), actor_id)
WHERE action LIKE 'service.%';
UPDATE audit SET detail = '' WHERE action LIKE 'service.%' AND subject IN (SELECT slug FROM slugs WHERE owner_id = 'erased');
CREATE INDEX audit_by_owner ON audit (owner_id) WHERE owner_id <> '';

-- How many sessions the player opened on counted_day, from mods and from browsers.
ALTER TABLE players ADD COLUMN counted_day BIGINT NOT NULL DEFAULT 0;
ALTER TABLE players ADD COLUMN mod_sessions BIGINT NOT NULL DEFAULT 0;
ALTER TABLE players ADD COLUMN browser_sessions BIGINT NOT NULL DEFAULT 0;

-- In the order of sessions_by_player, so that both can be worked through in ranges.
DROP INDEX sessions_by_service;
CREATE INDEX sessions_by_service ON sessions (service_id, created_at, id) WHERE service_id <> '';

CREATE INDEX oauth_codes_unspent ON oauth_codes (expires_at) WHERE state <> 'spent';

-- Format 1 kept the sessions of a flow that was taken from their service.
UPDATE sessions SET ended = TRUE WHERE service_id <> '' AND NOT ended
AND EXISTS (SELECT 1 FROM services s WHERE s.id = sessions.service_id AND s.flows NOT LIKE '%' || sessions.flow || '%');

-- A followed group's members come from the files of the game server named in game.
CREATE TABLE player_groups (
    name     TEXT PRIMARY KEY,
    size     BIGINT NOT NULL,
    followed BOOLEAN NOT NULL,
    game     TEXT NOT NULL
);

-- The list is a group's name. An entry's until is when a ban in the game ends, or 0.
CREATE TABLE group_members (
    list      TEXT NOT NULL,
    player_id TEXT NOT NULL,
    name      TEXT NOT NULL,
    until     BIGINT NOT NULL,
    PRIMARY KEY (list, player_id)
) -- sqlite: WITHOUT ROWID
;
CREATE INDEX group_members_by_player ON group_members (player_id);

-- The files column describes the last reading of each file, as JSON.
CREATE TABLE games (
    name     TEXT PRIMARY KEY,
    version  BIGINT NOT NULL,
    key_hash TEXT NOT NULL,
    read_at  BIGINT NOT NULL,
    files    TEXT NOT NULL
);

-- The last good reading of each file. The list is the game's name, a slash and the file's.
CREATE TABLE game_entries (
    list      TEXT NOT NULL,
    player_id TEXT NOT NULL,
    name      TEXT NOT NULL,
    until     BIGINT NOT NULL,
    PRIMARY KEY (list, player_id)
) -- sqlite: WITHOUT ROWID
;
CREATE INDEX game_entries_by_end ON game_entries (until) WHERE until <> 0;

ALTER TABLE services ADD COLUMN allowed_groups TEXT NOT NULL DEFAULT '';
ALTER TABLE services ADD COLUMN denied_groups TEXT NOT NULL DEFAULT '';
CREATE INDEX services_with_groups ON services (slug) WHERE allowed_groups <> '' OR denied_groups <> '';

-- A site behind a gate, and where its requests go if Irondoor is the proxy.
ALTER TABLE services ADD COLUMN site_url TEXT NOT NULL DEFAULT '';
ALTER TABLE services ADD COLUMN upstream_url TEXT NOT NULL DEFAULT '';
CREATE UNIQUE INDEX services_by_site ON services (site_url) WHERE site_url <> '';

-- The sign-in from which a session at a service came.
ALTER TABLE sessions ADD COLUMN sign_in_id TEXT NOT NULL DEFAULT '';
CREATE INDEX sessions_by_sign_in ON sessions (sign_in_id) WHERE sign_in_id <> '';
UPDATE sessions SET sign_in_id = COALESCE((SELECT MIN(s.id) FROM sessions s
    WHERE s.player_id = sessions.player_id AND s.created_at = sessions.auth_time AND s.service_id = ''), '')
WHERE service_id <> '' AND NOT ended;

ALTER TABLE services ADD COLUMN logout_redirect_urls TEXT NOT NULL DEFAULT '';
ALTER TABLE services ADD COLUMN backchannel_url TEXT NOT NULL DEFAULT '';
ALTER TABLE services ADD COLUMN insecure_redirects BOOLEAN NOT NULL DEFAULT FALSE;
CREATE INDEX services_with_backchannel ON services (id) WHERE backchannel_url <> '';

-- A session's ending that its service has yet to hear of. The id is the session's. It
-- holds all that is needed to send it, since the service or the player may be gone.
CREATE TABLE logout_notices (
    id         TEXT PRIMARY KEY,
    slug       TEXT NOT NULL,
    url        TEXT NOT NULL,
    player_id  TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    due_at     BIGINT NOT NULL,
    failures   BIGINT NOT NULL,
    cause      TEXT NOT NULL
);
CREATE INDEX logout_notices_by_service ON logout_notices (slug, due_at);

-- A sign-in that an admin link has given an admin's powers.
ALTER TABLE sessions ADD COLUMN is_admin BOOLEAN NOT NULL DEFAULT FALSE;

CREATE INDEX services_of_the_operator ON services (slug) WHERE level = 'original' OR site_url <> '';

-- The ACME account's key and the certificates with theirs, sealed like signing_keys.
CREATE TABLE secrets (
    id       TEXT PRIMARY KEY,
    material TEXT NOT NULL
);

-- How each host name's certificate from an authority fares. No replica orders one before due_at.
CREATE TABLE tls_orders (
    directory  TEXT NOT NULL,
    host       TEXT NOT NULL,
    expires_at BIGINT NOT NULL,
    due_at     BIGINT NOT NULL,
    tried_at   BIGINT NOT NULL,
    failures   BIGINT NOT NULL,
    cause      TEXT NOT NULL,
    PRIMARY KEY (directory, host)
);
