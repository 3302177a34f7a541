package signin

import (
	"context"
	"errors"
	"net/netip"
	"regexp"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/upstream"
	"irondoor/internal/upstream/mojang"
)

const (
	// A failure costs Mojang two calls, so one address stays below the 200 in two
	// minutes that Mojang is reported to allow a host.
	maxFailures   = 60
	failureRefill = 6 * time.Second

	// These calls need no fresh join, so Mojang's limit on joins does not bound them.
	maxRepeats   = 20
	repeatRefill = 10 * time.Second
)

// Quota keeps any one address or player from using up this host's calls to Mojang.
type Quota struct {
	failures  *budget[netip.Addr]
	lookups   *budget[identity.UUID] // of the name, at a login by certificate
	gameCodes *budget[identity.UUID]
}

// NewQuota returns a Quota, which allows everything if the rate limit is off.
func NewQuota(cfg *config.Config, now func() time.Time) Quota {
	if cfg.RateLimit == 0 {
		return Quota{}
	}
	return Quota{
		failures:  newBudget[netip.Addr](maxFailures, failureRefill, now),
		lookups:   newBudget[identity.UUID](maxRepeats, repeatRefill, now),
		gameCodes: newBudget[identity.UUID](maxRepeats, repeatRefill, now),
	}
}

var ordinaryName = regexp.MustCompile(`^[\w.-]{1,16}$`)

// reserveFailure lets an address ask Mojang about a name. The caller passes the
// outcome to settle, which counts a failure unless it is an outage. Hanging up
// and sending a name that Mojang rejects both look like outages, so those count.
func (q Quota) reserveFailure(ctx context.Context, ip netip.Addr, name string) (settle func(error), err error) {
	release, ok := q.failures.reserve(ctx, identity.Network(ip))
	switch {
	case ok:
	case ctx.Err() != nil:
		return nil, mojang.Outage(upstream.Reply{}, errors.New("earlier logins from this address are still waiting"))
	default:
		return nil, identity.Errorf(identity.Throttled, "rate_limited",
			"Too many logins from your address have failed. Wait a moment and try again.").After(failureRefill)
	}
	return func(err error) {
		outage := identity.Is(err, identity.Unavailable) && ordinaryName.MatchString(name) && !errors.Is(ctx.Err(), context.Canceled)
		release(err != nil && !outage && !errors.Is(err, mojang.ErrBackingOff))
	}, nil
}

func errRepeated(message string) error {
	return identity.Errorf(identity.Throttled, "rate_limited", "%s", message).After(repeatRefill)
}
