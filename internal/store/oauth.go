package store

import (
	"context"
	"time"

	"irondoor/internal/identity"
)

// CodeState is how far a Code has come.
type CodeState string

// The states.
const (
	CodePending  CodeState = "pending" // only a device code waits for its player
	CodeApproved CodeState = "approved"
	CodeDenied   CodeState = "denied"
	CodeSpent    CodeState = "spent"
)

// Code is an authorization code or a device code.
type Code struct {
	ID        string // a digest
	Flow      identity.Flow
	State     CodeState
	ServiceID string
	Scopes    identity.Scopes
	Redirect  string
	Nonce     string
	Challenge string
	UserCode  string // a digest
	Player    identity.UUID
	SignIn    string          // the session that approved it
	SessionID string          // the session that it bought
	Browser   identity.Client // that approved an authorization code
	PolledAt  time.Time
	ExpiresAt time.Time
}

const codeFields = `id, flow, state, service_id, scopes, redirect, nonce, challenge, user_code,
	player_id, sign_in_id, session_id, polled_at, expires_at, ip, user_agent`

func codeColumns(c *Code) []any {
	return []any{
		&c.ID, &c.Flow, &c.State, &c.ServiceID, wordsInto(&c.Scopes), &c.Redirect, &c.Nonce, &c.Challenge, &c.UserCode,
		&c.Player, &c.SignIn, &c.SessionID, millis{&c.PolledAt}, millis{&c.ExpiresAt}, address{&c.Browser.IP}, &c.Browser.UserAgent,
	}
}

// InsertCode stores a code, and reports false if its user code is taken.
func (tx *Tx) InsertCode(ctx context.Context, c Code) (bool, error) {
	n, err := tx.affect(ctx, `INSERT INTO oauth_codes (`+codeFields+`)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16) ON CONFLICT DO NOTHING`,
		c.ID, c.Flow, c.State, c.ServiceID, c.Scopes, c.Redirect, c.Nonce, c.Challenge, c.UserCode,
		c.Player, c.SignIn, c.SessionID, c.PolledAt, c.ExpiresAt, c.Browser.IP, c.Browser.UserAgent)
	return n > 0, err
}

// Code returns one of a service's codes, and whether it exists.
func (r Reader) Code(ctx context.Context, serviceID string, flow identity.Flow, id string) (Code, bool, error) {
	return one(ctx, r, codeColumns, `SELECT `+codeFields+` FROM oauth_codes WHERE id = $1 AND service_id = $2 AND flow = $3`, id, serviceID, flow)
}

// PendingCode returns the device code that waits under a user code.
func (r Reader) PendingCode(ctx context.Context, userCode string, now time.Time) (Code, bool, error) {
	return one(ctx, r, codeColumns, `SELECT `+codeFields+` FROM oauth_codes
		WHERE user_code = $1 AND user_code <> '' AND state = $2 AND expires_at > $3`, userCode, CodePending, now)
}

// AdvanceCode stores a code's new state, player and sessions, and reports
// whether it was still in the state before.
func (tx *Tx) AdvanceCode(ctx context.Context, c Code, before CodeState) (bool, error) {
	n, err := tx.affect(ctx, `UPDATE oauth_codes SET state = $1, player_id = $2, sign_in_id = $3, session_id = $4
		WHERE id = $5 AND state = $6`, c.State, c.Player, c.SignIn, c.SessionID, c.ID, before)
	return n > 0, err
}

// PollCode notes a poll, and reports whether the last one was at least gap ago.
func (tx *Tx) PollCode(ctx context.Context, id string, now time.Time, gap time.Duration) (bool, error) {
	n, err := tx.affect(ctx, `UPDATE oauth_codes SET polled_at = $1 WHERE id = $2 AND polled_at <= $3`, now, id, now.Add(-gap))
	return n > 0, err
}

// RefreshToken is one link of a session's chain of refresh tokens.
type RefreshToken struct {
	ID        string // a digest
	Family    string // a digest that the chain shares; empty in a token of format 1
	SessionID string
	Player    identity.UUID
	Salt      string
	UsedAt    time.Time
	ExpiresAt time.Time
}

const selectRefreshTokens = `SELECT t.id, t.family, t.session_id, t.player_id, t.salt, t.used_at, t.expires_at
	FROM refresh_tokens t JOIN sessions s ON s.id = t.session_id WHERE s.service_id = $1 `

func refreshColumns(t *RefreshToken) []any {
	return []any{&t.ID, &t.Family, &t.SessionID, &t.Player, &t.Salt, millis{&t.UsedAt}, millis{&t.ExpiresAt}}
}

// InsertRefreshToken stores an unused token.
func (tx *Tx) InsertRefreshToken(ctx context.Context, t RefreshToken) error {
	return tx.run(ctx, `INSERT INTO refresh_tokens (id, family, session_id, player_id, salt, used_at, expires_at)
		VALUES ($1, $2, $3, $4, $5, 0, $6)`, t.ID, t.Family, t.SessionID, t.Player, t.Salt, t.ExpiresAt)
}

// RefreshToken returns a token of one of a service's sessions, and whether it exists.
func (r Reader) RefreshToken(ctx context.Context, serviceID, id string) (RefreshToken, bool, error) {
	return one(ctx, r, refreshColumns, selectRefreshTokens+`AND t.id = $2`, serviceID, id)
}

// NewestOfFamily returns a family's unused token, if its session was opened by a time.
func (r Reader) NewestOfFamily(ctx context.Context, serviceID, family string, openedBy time.Time) (RefreshToken, bool, error) {
	return one(ctx, r, refreshColumns, selectRefreshTokens+`AND t.family = $2 AND t.used_at = 0 AND s.created_at <= $3`, serviceID, family, openedBy)
}

// UseRefreshToken marks a token as used, keeps it until keepUntil so that a
// reuse is recognised, and reports whether this was its first use.
func (tx *Tx) UseRefreshToken(ctx context.Context, id string, now, keepUntil time.Time) (bool, error) {
	n, err := tx.affect(ctx, `UPDATE refresh_tokens SET used_at = $1, expires_at = $2 WHERE id = $3 AND used_at = 0`, now, keepUntil, id)
	return n > 0, err
}
