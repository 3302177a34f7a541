// Package session opens, checks, renews and ends sessions, and is the only
// place that mints an access token. Call [New], keep [Manager.Watch] and
// [Manager.KeepTally] running, then use [Manager.Open] and [Manager.Check].
package session

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/metrics"
	"irondoor/internal/store"
	"irondoor/internal/token"
	"irondoor/internal/token/keys"
)

// TokenLife is how long a player token lasts.
const TokenLife = token.AccessLife

// Manager is safe for concurrent use.
type Manager struct {
	cfg      *config.Config
	db       *store.DB
	keyStore *keys.Store
	keyring  *token.Keyring
	now      func() time.Time
	log      *slog.Logger
	counts   *metrics.Metrics
	cache    *tokenCache
	follower follower
	tally    tally
	saving   sync.Mutex // so that a chart waits for counts on their way to disk
}

// New loads the keys into ring and returns a Manager.
func New(ctx context.Context, cfg *config.Config, keyStore *keys.Store, keyring *token.Keyring, log *slog.Logger, counts *metrics.Metrics) (*Manager, error) {
	m := &Manager{cfg: cfg, db: keyStore.DB, keyStore: keyStore, keyring: keyring, now: keyStore.Now, log: log, counts: counts, cache: newTokenCache(cfg.TokenCache)}
	m.follower.started = m.now()
	counts.FollowDatabase(func() time.Duration { return m.follower.silence(m.now()) })
	m.db.OnChange(m.cache.forget)
	var err error
	if m.follower.seen, err = m.db.LastChange(ctx); err != nil {
		return nil, err
	}
	return m, keyStore.Load(ctx, keyring)
}

// Opening is a proven sign-in.
type Opening struct {
	Player   identity.Profile
	Method   identity.Method
	Scopes   identity.Scopes
	Client   identity.Client
	JoinID   string
	ServerID string
	JoinEnd  time.Time // when the join token expires
	// Spend uses up any other single-use thing that buys the session, or fails.
	Spend func(context.Context, *store.Tx) error
}

// JoinUsed refuses a join token that has bought a session before.
func JoinUsed() error {
	return identity.Errorf(identity.Unproven, "join_used", "The join token has been used. Start again with a new join.")
}

// Open stores a new session, and the player if they are new. The proof is spent
// in the same transaction, so it buys exactly one session, or stays unspent.
func (m *Manager) Open(ctx context.Context, o Opening) (Lease, error) {
	now := m.now()
	s := identity.Session{
		ID: identity.NewID(), Player: o.Player, Method: o.Method, Scopes: o.Scopes,
		CreatedAt: now, ExpiresAt: now.Add(TokenLife),
		IP: o.Client.IP.String(), UserAgent: o.Client.UserAgent, JoinID: o.JoinID, ServerID: o.ServerID,
	}
	err := m.db.InTurn(ctx, s.Player.ID, store.Opening, func() error {
		if o.JoinID != "" && o.Spend == nil {
			usual := store.Login{Session: s, JoinEnd: o.JoinEnd, Day: now.UTC().Truncate(day), Usual: maxPerDayForMany}
			if stored, err := m.db.StoreUsualLogin(ctx, usual); stored || err != nil {
				return err
			}
		}
		return m.db.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return openAlone(ctx, tx, o, s) })
	})
	if err != nil {
		return Lease{}, err
	}
	m.tally.add(string(s.Method), now)
	m.log.LogAttrs(ctx, slog.LevelInfo, "signed in", slog.String("player", string(s.Player.ID)),
		slog.String("name", s.Player.Name), slog.String("method", string(s.Method)), slog.String("ip", s.IP))
	return Lease{Session: s, from: now, until: s.ExpiresAt}, nil
}

// openAlone holds every rule of a sign-in. A new rule must also make
// [store.DB.StoreUsualLogin] leave out the logins that it may refuse.
func openAlone(ctx context.Context, tx *store.Tx, o Opening, s identity.Session) error {
	if err := tx.LockPlayer(ctx, s.Player.ID); err != nil {
		return err
	}
	if o.JoinID != "" {
		if spent, err := tx.SpendJoin(ctx, o.JoinID, o.JoinEnd); !spent {
			return cmp.Or(err, JoinUsed())
		}
	}
	if o.Spend != nil {
		if err := o.Spend(ctx, tx); err != nil {
			return err
		}
	}
	if err := RefuseBanned(ctx, tx.Reader, s.Player.ID); err != nil {
		return err
	}
	if err := tx.RecordSignIn(ctx, s.Player, s.CreatedAt); err != nil {
		return err
	}
	return insert(ctx, tx, s)
}

// RefuseBanned returns an error if the player is banned.
func RefuseBanned(ctx context.Context, r store.Reader, player identity.UUID) error {
	_, banned, err := r.Ban(ctx, player)
	if banned {
		return identity.Errorf(identity.Forbidden, "player_banned", "This account is banned here. Ask the people who run this server.")
	}
	return err
}

// End ends one of a player's sessions, and reports whether it was live.
func (m *Manager) End(ctx context.Context, player identity.UUID, id string) (ended bool, err error) {
	// Anyone can ask this as often as they like, so nothing is written in vain.
	if s, live, err := m.db.LiveSession(ctx, id, m.now()); !live || s.Player.ID != player {
		m.cache.forget(store.Subject(player)) // it may have ended, or been lost, since the last poll
		return false, err
	}
	err = m.db.WritePlayer(ctx, player, store.Ending, func(ctx context.Context, tx *store.Tx) error {
		ended, err = tx.EndSession(ctx, player, id, m.now())
		return err
	})
	return ended, err
}

// EndAll ends all of a player's sessions.
func (m *Manager) EndAll(ctx context.Context, player identity.UUID) error {
	return m.db.InTurn(ctx, player, store.Ending, func() error {
		return m.db.EndingPlayer(ctx, player, "", m.now, func(ctx context.Context, tx *store.Tx, _ int64) error {
			_, err := tx.EndPlayerSessions(ctx, player, m.now())
			return err
		})
	})
}

// Live returns a page of a player's live sessions, and the next page's cursor.
func (m *Manager) Live(ctx context.Context, player identity.UUID, page store.Page) ([]identity.Session, string, error) {
	return m.db.LiveSessions(ctx, player, m.now(), page)
}

// SignOut ends a browser's sign-in and those that it has replaced, together with the
// sessions that came from it at one service, which may be empty.
func (m *Manager) SignOut(ctx context.Context, browser *Caller, serviceID string) error {
	player := browser.Player.ID
	defer m.cache.forget(store.Subject(player)) // the database may have lost the session since the last poll
	return m.db.WritePlayer(ctx, player, store.Ending, func(ctx context.Context, tx *store.Tx) error {
		if _, err := tx.EndSession(ctx, player, browser.SessionID, m.now()); err != nil {
			return err
		}
		if err := tx.EndReplaced(ctx, player, browser.SessionID, m.now()); err != nil {
			return err
		}
		if serviceID == "" {
			return nil
		}
		return tx.EndAppSessions(ctx, player, browser.SessionID, serviceID, m.now())
	})
}

// Replace is for a browser that forgets one sign-in for the next, and so could no longer
// sign out of it. The earlier one's cookies at gates and an admin link's powers end at once.
//
// If the player is the same, the rest passes to the next sign-in and ends with its [Manager.SignOut], since
// one app's prompt=login must not sign them out of the others. If not, the earlier
// one's tokens no longer manage the account, and apps that take notices are signed out.
func (m *Manager) Replace(ctx context.Context, earlier *Caller, next Lease) error {
	player := earlier.Player.ID
	return m.db.WritePlayer(ctx, player, store.Ending, func(ctx context.Context, tx *store.Tx) (err error) {
		if next.Player.ID == player {
			err = tx.PassOnSignIn(ctx, player, earlier.SessionID, next.ID, m.now())
		} else {
			err = tx.MarkSwitched(ctx, player, earlier.SessionID, m.now())
		}
		if err != nil {
			return err
		}
		return tx.EndSiteSessions(ctx, player, earlier.SessionID, m.now())
	})
}
