package identity

import (
	"strings"
	"time"
)

// Erased stands where the UUID of a player who has erased their account stood.
const Erased UUID = "erased"

// Actor is whoever makes a change.
type Actor struct {
	ID    UUID // empty for the shell
	Admin bool
}

// Shell is the operator at the command line.
func Shell() Actor { return Actor{Admin: true} }

// RequireAdmin refuses anyone else.
func (a Actor) RequireAdmin() error {
	if a.Admin {
		return nil
	}
	return Errorf(Forbidden, "admin_required", "Only an admin can do this. Admins are listed in IRONDOOR_ADMINS, and sign in with Microsoft, or open a link from `irondoor admin link`.")
}

// RequireShell refuses anyone else, admins too. It guards the URLs that Irondoor fetches.
func (a Actor) RequireShell(field string) error {
	if a == Shell() {
		return nil
	}
	return Errorf(Forbidden, "shell_required", "Irondoor itself connects to %s, so only `irondoor service edit` on the server can set it.", field)
}

// Action is a kind of entry in the audit log.
type Action string

// The actions.
const (
	PlayerBanned    Action = "player.banned"
	PlayerUnbanned  Action = "player.unbanned"
	PlayerSignedOut Action = "player.signed_out"
	PlayerMadeAdmin Action = "player.admin_link"
	ServiceCreated  Action = "service.created"
	ServiceChanged  Action = "service.changed"
	ServiceDeleted  Action = "service.deleted"
	ServiceRekeyed  Action = "service.secret"
	ServiceVerified Action = "service.verification"
	ServiceDisabled Action = "service.disabled"
	ServiceEnabled  Action = "service.enabled"
	GroupCreated    Action = "group.created"
	GroupChanged    Action = "group.changed"
	GroupDeleted    Action = "group.deleted"
	GroupFollowed   Action = "group.followed" // changed by the game's files
	GroupKeyed      Action = "group.key"
)

// AuditEntry records an admin's act, or a change to a service.
type AuditEntry struct {
	ID      string
	At      time.Time
	ActorID UUID
	Action  Action
	Subject string // a player's UUID, a service's slug or a group's name
	Detail  string
	OwnerID UUID // of the service that is the subject

	// The present names of the players or the service, where they are known.
	ActorName   string
	SubjectName string
}

// AboutPlayer reports whether the subject is a player.
func (e AuditEntry) AboutPlayer() bool {
	return strings.HasPrefix(string(e.Action), "player.")
}

// AboutGroup reports whether the subject is a group.
func (e AuditEntry) AboutGroup() bool { return strings.HasPrefix(string(e.Action), "group.") }
