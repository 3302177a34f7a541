package signin

import (
	"context"
	"crypto/rsa"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"time"

	"irondoor/internal/identity/certificate"
	"irondoor/internal/store"
	"irondoor/internal/upstream"
	"irondoor/internal/upstream/mojang"
)

const (
	refreshKeysEvery = 6 * time.Hour
	longestKeyRetry  = 10 * time.Minute
	// A certificate that no known key signed brings a refresh forward, but
	// anyone can send one, so not more often than this.
	earlyRefreshGap = 30 * time.Second
	waitForRefresh  = 2 * time.Second
)

// CertificateKeys holds the keys with which Mojang signs certificates. They are kept in
// the database, so that certificates work while Mojang is unreachable.
type CertificateKeys struct {
	Dependencies
	log   *slog.Logger
	hurry chan struct{}

	mu        sync.Mutex
	keys      []*rsa.PublicKey
	hurriedAt time.Time
	refreshed chan struct{} // closed when the wanted refresh is over; nil if none is wanted
}

// NewCertificateKeys starts from the operator's keys, or else the stored ones. Keep
// [CertificateKeys.KeepFresh] running.
func NewCertificateKeys(ctx context.Context, deps Dependencies, log *slog.Logger) (*CertificateKeys, error) {
	i := &CertificateKeys{Dependencies: deps, log: log, keys: deps.Config.Certificates.Keys, hurry: make(chan struct{}, 1)}
	if !i.fetches() {
		return i, nil
	}
	i.refreshed = make(chan struct{})
	var err error
	i.keys, err = StoredCertificateKeys(ctx, deps.DB, deps.Config.Upstreams.MinecraftServices)
	return i, err
}

func (i *CertificateKeys) fetches() bool {
	return i.Config.Certificates.On && i.Config.Certificates.Keys == nil
}

// StoredCertificateKeys returns the keys that were last fetched from source. Another
// server's keys are never trusted in its place.
func StoredCertificateKeys(ctx context.Context, db *store.DB, source string) ([]*rsa.PublicKey, error) {
	stored, err := db.Setting(ctx, store.SettingMojangKeys)
	reply, ok := strings.CutPrefix(stored, source+"\n")
	if err != nil || !ok {
		return nil, err
	}
	return certificate.ParseIssuers([]byte(reply))
}

// KeepFresh fetches the keys now and then, until ctx ends.
func (i *CertificateKeys) KeepFresh(ctx context.Context) {
	for retry := time.Second; i.fetches(); {
		wait := refreshKeysEvery
		if err := i.refresh(ctx); err == nil {
			retry = time.Second
		} else if ctx.Err() == nil {
			i.log.Warn("cannot refresh Mojang's keys; certificate login goes on with the stored ones, if any", "error", err)
			wait, retry = retry, min(2*retry, longestKeyRetry)
		}
		select {
		case <-time.After(wait):
		case <-i.hurry:
		case <-ctx.Done():
			return
		}
	}
}

func (i *CertificateKeys) refresh(ctx context.Context) error {
	source := i.Config.Upstreams.MinecraftServices
	keys, reply, err := i.Mojang.PublicKeys(ctx)
	if err == nil {
		err = i.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
			return tx.PutSetting(ctx, store.SettingMojangKeys, source+"\n"+string(reply))
		})
	} else {
		keys, _ = StoredCertificateKeys(ctx, i.DB, source) // another replica may have got through
	}
	i.mu.Lock()
	defer i.mu.Unlock()
	if keys != nil {
		i.keys = keys
	}
	if i.refreshed != nil {
		close(i.refreshed)
		i.refreshed = nil
	}
	return err
}

func (i *CertificateKeys) current() []*rsa.PublicKey {
	i.mu.Lock()
	defer i.mu.Unlock()
	return i.keys
}

// refreshSoon returns what to wait for, or nil.
func (i *CertificateKeys) refreshSoon() <-chan struct{} {
	i.mu.Lock()
	defer i.mu.Unlock()
	if i.refreshed == nil && i.fetches() && i.Now().Sub(i.hurriedAt) > earlyRefreshGap {
		i.hurriedAt, i.refreshed = i.Now(), make(chan struct{})
		select {
		case i.hurry <- struct{}{}:
		default:
		}
	}
	return i.refreshed
}

// issued reports whether Mojang signed a certificate, perhaps with a new key.
func (i *CertificateKeys) issued(ctx context.Context, c certificate.Certificate) (bool, error) {
	if c.IssuedBy(i.current()) {
		return true, nil
	}
	if refreshed := i.refreshSoon(); refreshed != nil {
		select {
		case <-refreshed:
		case <-time.After(waitForRefresh):
		case <-ctx.Done():
		}
	}
	keys := i.current()
	if keys == nil {
		return false, mojang.Outage(upstream.Reply{}, errors.New("the keys of Mojang have never been fetched; IRONDOOR_CERTIFICATE_KEYS_FILE can supply them"))
	}
	return c.IssuedBy(keys), nil
}
