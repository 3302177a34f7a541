-- The other origins whose pages may change things at a gated site, or open a WebSocket there.
ALTER TABLE services ADD COLUMN allowed_origins TEXT NOT NULL DEFAULT '';

-- When an admin link was used in the session, which its powers are counted from.
-- Format 3 did not record that, so they count from the sign-in, which is never later.
ALTER TABLE sessions ADD COLUMN linked_at BIGINT NOT NULL DEFAULT 0;
UPDATE sessions SET linked_at = created_at WHERE is_admin;
