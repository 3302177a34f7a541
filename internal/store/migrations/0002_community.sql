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
