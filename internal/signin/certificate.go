package signin

import (
	"cmp"
	"context"
	"errors"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/identity/certificate"
	"irondoor/internal/session"
	"irondoor/internal/upstream"
	"irondoor/internal/upstream/mojang"
)

const (
	// A known player's login does not wait longer than this to learn of a rename.
	renamePatience = 600 * time.Millisecond
	// Mojang's certificates last about two days, and Drasl's until 2038.
	longLived  = 7 * 24 * time.Hour
	maxDeleted = 10_000
)

// Certify ends a login with the key pair that Mojang gave the player. The
// signature covers this origin and the join token, so it is good nowhere else,
// and here only once.
func (m *Mods) Certify(ctx context.Context, joinToken string, c certificate.Certificate, signature []byte, from identity.Client) (_ session.Issued, err error) {
	defer func() { m.Metrics.Login(identity.MethodCertificate, err) }()
	if !m.Config.Certificates.On {
		return session.Issued{}, identity.Errorf(identity.NotFound, "certificate_login_off", "This server takes no certificates. Log in through Mojang's join and verify.")
	}
	serverID := m.serverID(joinToken)
	join, err := m.readJoin(ctx, Challenge{ServerID: serverID, JoinToken: joinToken})
	if err != nil {
		return session.Issued{}, err
	}
	if err := m.refuseSpent(ctx, join); err != nil {
		return session.Issued{}, err
	}
	if m.Now().UnixMilli() >= c.ExpiresAt {
		return session.Issued{}, unproven("invalid_certificate", "The certificate has expired. Let the game renew it, or log in through Mojang's join. (expiresAt is in milliseconds.)")
	}
	if issued, err := m.certificateKeys.issued(ctx, c); !issued {
		return session.Issued{}, cmp.Or(err, unproven("invalid_certificate", "The keySignature is not Mojang's V2 signature of this userId, expiresAt and publicKey."))
	}
	if !c.Signed("irondoor-certificate-v1\n"+m.Config.Origin+"\n"+joinToken, signature) {
		return session.Issued{}, unproven("invalid_certificate", "The signature is not the player's over this join token and the origin "+m.Config.Origin+".")
	}
	m.warnIfLongLived(c)
	// Before Mojang is asked, since a refusal leaves the join token for another try.
	if err := cmp.Or(refuseMismatch(join.UserID, c.Player), session.RefuseBanned(ctx, m.DB.Reader, c.Player)); err != nil {
		return session.Issued{}, err
	}
	mojangCtx, cancel := context.WithTimeout(ctx, upstream.Patience)
	defer cancel()
	done, err := m.attempt(mojangCtx, join)
	if err != nil {
		return session.Issued{}, err
	}
	defer func() { done(!errors.Is(err, mojang.ErrBackingOff)) }()
	profile, err := m.nameOf(mojangCtx, c.Player)
	if err != nil {
		return session.Issued{}, err
	}
	return m.admit(ctx, join, session.Opening{Player: profile, Method: identity.MethodCertificate, Client: from, ServerID: serverID})
}

func (m *Mods) warnIfLongLived(c certificate.Certificate) {
	if expires := time.UnixMilli(c.ExpiresAt); expires.Sub(m.Now()) > longLived {
		m.longLivedWarning.Do(func() {
			m.certificateKeys.log.Warn("a player's certificate lasts over a week, and logs in even after its account is locked or its password "+
				"is changed; ban such players here, or set IRONDOOR_CERTIFICATE_LOGIN=false", "expires", expires.UTC())
		})
	}
}

// nameOf asks Mojang, since a certificate holds no name and outlives its
// account. Where Mojang cannot be asked, its last answer stands.
func (m *Mods) nameOf(ctx context.Context, id identity.UUID) (identity.Profile, error) {
	stored, known, err := m.DB.Player(ctx, id)
	if err != nil {
		return identity.Profile{}, err
	}
	if known {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, renamePatience)
		defer cancel()
	}
	profile, err := m.lookUp(ctx, id)
	if err == nil {
		m.deleted.Invalidate(id)
		return profile, nil
	}
	if errors.Is(err, mojang.ErrNoProfile) {
		m.deleted.Set(id, struct{}{})
	}
	if _, deleted := m.deleted.GetIfPresent(id); deleted || errors.Is(err, mojang.ErrNoProfile) {
		return identity.Profile{}, unproven("invalid_certificate", "The account that this certificate was issued to does not exist.")
	}
	if known {
		return stored.Profile, nil
	}
	return identity.Profile{}, err
}

func (m *Mods) lookUp(ctx context.Context, id identity.UUID) (identity.Profile, error) {
	if !m.Quota.lookups.spend(id) {
		return identity.Profile{}, errRepeated("This account has asked for too many logins. Wait a moment and try again.")
	}
	return m.Mojang.Profile(ctx, id)
}
