package oauth

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/session"
	"irondoor/internal/store"
)

// The times of the device flow.
const (
	DeviceLife   = 10 * time.Minute
	PollInterval = 5 * time.Second
)

// userCodes has no vowels, so that it spells no words (RFC 8628 §6.1).
const userCodes identity.Alphabet = "BCDFGHJKLMNPQRSTVWXZ"

// ParseUserCode reads a user code as people type it.
func ParseUserCode(typed string) (string, bool) { return userCodes.ParseCode(typed) }

// ApprovalURL is where a player approves a user code without typing it.
func (p *Provider) ApprovalURL(userCode string) string {
	return p.Origin + ApprovalPath + "?user_code=" + userCode
}

// StartDevice begins the device flow (RFC 8628 §3.1). PKCE is optional here,
// since the device code never passes through a browser.
func (p *Provider) StartDevice(ctx context.Context, s identity.Service, params url.Values) (deviceCode, userCode string, err error) {
	c := store.Code{Flow: identity.FlowDevice, State: store.CodePending, ServiceID: s.ID, ExpiresAt: p.Now().Add(DeviceLife)}
	if err := refuseFlow(s, identity.FlowDevice); err != nil {
		return "", "", err
	}
	if c.Scopes, err = p.scopesFor(s, params.Get("scope")); err != nil {
		return "", "", err
	}
	if c.Challenge, err = challengeOf(params, false); err != nil {
		return "", "", err
	}
	err = p.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
		for stored := false; !stored && err == nil; {
			deviceCode, userCode = identity.NewSecret(), userCodes.NewCode()
			c.ID, c.UserCode = identity.Digest(deviceCode), identity.Digest(userCode)
			stored, err = tx.InsertCode(ctx, c)
		}
		return err
	})
	return deviceCode, userCode, err
}

// Device is a device that waits for its player's answer.
type Device struct {
	registry.Request
	UserCode string
	code     store.Code
}

func errUnknownUserCode() error {
	return identity.Errorf(identity.Invalid, "invalid_user_code",
		"That code is not known. Check it against your device. A code lasts 10 minutes and works once.")
}

// FindDevice returns the device that shows a user code.
func (p *Provider) FindDevice(ctx context.Context, typed string) (Device, error) {
	userCode, ok := ParseUserCode(typed)
	if !ok {
		return Device{}, errUnknownUserCode()
	}
	c, found, err := p.DB.PendingCode(ctx, identity.Digest(userCode), p.Now())
	if !found {
		return Device{}, cmp.Or(err, errUnknownUserCode())
	}
	s, found, err := p.DB.ServiceByID(ctx, c.ServiceID)
	if !found {
		return Device{}, cmp.Or(err, errUnknownUserCode())
	}
	return Device{registry.Request{Service: s, Flow: identity.FlowDevice, Scopes: c.Scopes}, userCode, c}, nil
}

// ApproveDevice records the player's consent, and lets the device's next poll succeed.
func (p *Provider) ApproveDevice(ctx context.Context, caller *session.Caller, d Device) error {
	d.code.Player, d.code.SignIn = caller.Player.ID, caller.SessionID
	return p.consent(ctx, caller, d.Request, d.answer(store.CodeApproved))
}

// DenyDevice makes the device's next poll its last.
func (p *Provider) DenyDevice(ctx context.Context, d Device) error {
	return p.DB.Write(ctx, d.answer(store.CodeDenied))
}

func (d Device) answer(state store.CodeState) func(context.Context, *store.Tx) error {
	d.code.State = state
	return func(ctx context.Context, tx *store.Tx) error {
		if first, err := tx.AdvanceCode(ctx, d.code, store.CodePending); !first {
			return cmp.Or(err, errUnknownUserCode())
		}
		return nil
	}
}

// PollDevice is the device code grant (RFC 8628 §3.4).
func (p *Provider) PollDevice(ctx context.Context, s identity.Service, deviceCode, verifier string, from identity.Client) (Tokens, error) {
	c, found, err := p.DB.Code(ctx, s.ID, identity.FlowDevice, identity.Digest(deviceCode))
	switch {
	case err != nil:
		return Tokens{}, err
	case !found || c.State == store.CodeSpent: // overlapping polls are no sign of theft, so the session stays
		return Tokens{}, invalidGrant("The device code is unknown, or has been used.")
	case c.State == store.CodeDenied:
		return Tokens{}, Errorf("access_denied", "The player said no.")
	case !p.Now().Before(c.ExpiresAt):
		return Tokens{}, Errorf("expired_token", "The device code has expired. Start again.")
	case c.State == store.CodePending:
		return Tokens{}, p.keepWaiting(ctx, c)
	}
	if c.Challenge != "" || verifier != "" {
		if err := checkVerifier(s, c.Challenge, verifier); err != nil {
			return Tokens{}, err
		}
	}
	tokens, err := p.spend(ctx, s, c, from)
	if errors.Is(err, errOvertaken) { // it is no longer approved, so this recurs only once
		return p.PollDevice(ctx, s, deviceCode, verifier, from)
	}
	return tokens, err
}

func (p *Provider) keepWaiting(ctx context.Context, c store.Code) error {
	const jitter = time.Second
	var patient bool
	err := p.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
		patient, err = tx.PollCode(ctx, c.ID, p.Now(), PollInterval-jitter)
		return err
	})
	if err == nil && !patient {
		return Errorf("slow_down", "Leave at least the interval between polls.")
	}
	return cmp.Or(err, Errorf("authorization_pending", "The player has not answered yet."))
}
