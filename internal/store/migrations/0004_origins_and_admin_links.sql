-- The other origins whose pages may change things at a gated site, or open a WebSocket there.
ALTER TABLE services ADD COLUMN allowed_origins TEXT NOT NULL DEFAULT '';

-- The owner has made or changed the service as an admin. Earlier formats did not record
-- that, so it is assumed of owners whom the audit log shows doing what only admins do.
ALTER TABLE services ADD COLUMN owner_was_admin BOOLEAN NOT NULL DEFAULT FALSE;
UPDATE services SET owner_was_admin = TRUE WHERE owner_id <> '' AND owner_id IN (
    SELECT actor_id FROM audit WHERE action LIKE 'player.%' OR action LIKE 'group.%' OR action = 'service.verification');
-- Only an admin registers these slugs, or gives a service groups. So it was the owner, unless the log shows another's change.
UPDATE services SET owner_was_admin = TRUE WHERE owner_id <> '' AND slug IN ('dash', 'build-moe');
UPDATE services SET owner_was_admin = TRUE WHERE owner_id <> '' AND allowed_groups || denied_groups <> ''
    AND EXISTS (SELECT 1 FROM audit WHERE subject = slug AND action = 'service.created' AND actor_id = services.owner_id)
    AND NOT EXISTS (SELECT 1 FROM audit WHERE subject = slug AND actor_id <> services.owner_id AND detail LIKE '%edGroups: %');

-- When an admin link was used in the session. Earlier formats did not record that.
ALTER TABLE sessions ADD COLUMN linked_at BIGINT NOT NULL DEFAULT 0;

-- Another player has signed in to the session's browser. If the same player does, the
-- session's sign_in_id names their new sign-in instead.
ALTER TABLE sessions ADD COLUMN switched BOOLEAN NOT NULL DEFAULT FALSE;
