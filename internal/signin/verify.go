package signin

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"time"

	"github.com/maypok86/otter/v2"

	"irondoor/internal/identity"
	"irondoor/internal/mojang"
	"irondoor/internal/session"
	"irondoor/internal/upstream"
)

const (
	maxAttempts      = 5
	maxTrackedTokens = 100_000
)

// Verify ends a login by asking Mojang who joined. The claimed profile's fields
// are optional, and never trusted.
func (m *Mods) Verify(ctx context.Context, c Challenge, claimed identity.Profile, from identity.Client) (session.Issued, error) {
	join, err := m.readJoin(c)
	if err != nil {
		return session.Issued{}, err
	}
	name := cmp.Or(claimed.Name, join.Name)
	if name == "" {
		return session.Issued{}, identity.BadRequest("The field name is required, since join was given none.")
	}

	mojangCtx, cancel := context.WithTimeout(ctx, upstream.Patience)
	defer cancel()
	tries := m.attempts.of(join.ID)
	select {
	case tries.turn <- struct{}{}:
		defer func() { <-tries.turn }()
	case <-mojangCtx.Done():
		return session.Issued{}, mojang.Outage(upstream.Reply{}, errors.New("an earlier verify of this join token is still waiting"))
	}
	if err := m.refuseSpent(ctx, join); err != nil {
		return session.Issued{}, err
	}
	if tries.made == maxAttempts {
		return session.Issued{}, identity.Errorf(identity.Throttled, "too_many_attempts",
			"This join token has been tried %d times. Start again with a new join.", maxAttempts).After(time.Second)
	}
	tries.made++

	profile, err := m.Mojang.HasJoined(mojangCtx, name, c.ServerID, m.addressForMojang(from.IP))
	if errors.Is(err, mojang.ErrNotJoined) {
		// Some servers forget a join once it is checked, perhaps by another replica.
		err = cmp.Or(m.refuseSpent(ctx, join), unproven("not_joined",
			"Mojang knows no such join. Call Mojang's join with this serverId first, and run one login at a time. "+
				"If the player was renamed, they must sign in to the launcher again."))
	}
	if err = cmp.Or(err, refuseMismatch(claimed.ID, profile.ID)); err != nil {
		return session.Issued{}, err
	}
	issued, err := m.admit(ctx, join, session.Opening{Player: profile, Method: identity.MethodJoin, Client: from, ServerID: c.ServerID})
	if err == nil {
		m.attempts.byToken.Invalidate(join.ID)
	}
	return issued, err
}

func (p Parts) addressForMojang(ip netip.Addr) netip.Addr {
	if p.Config.CheckIP {
		return ip
	}
	return netip.Addr{}
}

// attempts counts the verifies of each join token that reached Mojang.
type attempts struct{ byToken *otter.Cache[string, *tries] }

// tries makes one token's verifies take turns, so that those which lose a race
// hear that the token is used, and cost Mojang nothing.
type tries struct {
	turn chan struct{}
	made int
}

func newAttempts() *attempts {
	return &attempts{otter.Must(&otter.Options[string, *tries]{
		MaximumSize:      maxTrackedTokens,
		ExpiryCalculator: otter.ExpiryCreating[string, *tries](2 * JoinLife),
	})}
}

func (a *attempts) of(id string) *tries {
	t, _ := a.byToken.ComputeIfAbsent(id, func() (*tries, bool) { return &tries{turn: make(chan struct{}, 1)}, false })
	return t
}
