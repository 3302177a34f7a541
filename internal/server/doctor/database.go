package doctor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/store"
	"irondoor/internal/token/keys"
)

const oldKeyDays = 365

const damageRemedy = "If IRONDOOR_DATABASE names the right file, stop the server, move the file away with its -wal and " +
	"-shm files, and restore a backup. Without one, see \"A damaged database\" in docs/troubleshooting.md."

// examineDatabase also returns the settings that a server would run with.
func examineDatabase(ctx context.Context, cfg *config.Config, now func() time.Time) ([]Finding, *config.Config) {
	unchecked := store.CheckIntegrity(ctx, cfg.Database)
	if errors.Is(unchecked, store.ErrDamaged) { // so nothing that is read from it can be trusted
		return []Finding{{"database", Failure, cfg.DatabaseName() + ": " + unchecked.Error(), damageRemedy}}, cfg
	}
	found, err := store.Inspect(ctx, cfg.Database, now)
	if err != nil {
		return []Finding{{"database", Failure, cfg.DatabaseName() + ": " + cause(err),
			"Check IRONDOOR_DATABASE, that the database is up, and that this user may use it. Restore a damaged file from a backup."}}, cfg
	}
	findings := []Finding{usability(cfg.DatabaseName(), found)}
	if unchecked != nil {
		findings = append(findings, Finding{"database", Failure, unchecked.Error(),
			"Check the disk, and run doctor again."})
	}
	if found.Exposed {
		findings = append(findings, Finding{"database", Warning, "other users can open the file, which holds the private keys",
			"Set its mode to 600, as the next start will. If someone may have read it, revoke the keys."})
	}
	if store.IsPostgres(cfg.Database) {
		findings = append(findings, compareClock("PostgreSQL", found.ClockAhead))
		findings = append(findings, durability(found.LosesWrites)...)
	}
	for _, failing := range found.Notices {
		findings = append(findings, Finding{"logout notices", Warning, failing.String(),
			"See that the app is up, and that its --backchannel-logout URL is right. A notice is tried for a day."})
	}
	findings = append(findings, examineGameVersions(found.GameVersions, now())...)
	if found.Format > found.Latest {
		return findings, cfg
	}
	origin, cfg := publicURL(cfg, found.PublicURL)
	return slices.Concat(findings, []Finding{origin}, examineKeys(cfg.Secret, found.Keys, now()),
		examineGames(cfg, found.Games, now()), examineSites(ctx, cfg.Origin, found.Sites),
		examineWaysIn(found.Sites, presentGames(cfg, found.Games)), examineHTTPS(cfg, found, now())), cfg
}

func usability(name string, found store.Inspection) Finding {
	status, detail, remedy := OK, fmt.Sprintf("has format %d, and is writable", found.Format), ""
	switch {
	case errors.Is(found.Unwritable, store.ErrStandby):
		status, detail = Failure, "cannot be written: "+found.Unwritable.Error()
		remedy = "Point IRONDOOR_DATABASE at the primary, or promote this standby."
	case found.Unwritable != nil:
		status, detail = Failure, "cannot be written: "+found.Unwritable.Error()
		remedy = "On SQLite, make the folder and give it to the server's user. On PostgreSQL, connect to the primary as the database's owner."
	case found.Format == 0:
		detail = "holds nothing yet; the first start sets it up"
	case found.Format > found.Latest:
		status, detail = Failure, fmt.Sprintf("has format %d, which is newer than this release's %d", found.Format, found.Latest)
		remedy = "Run the newer release, or restore a backup from before the upgrade."
	case found.Kind == store.KindSandbox:
		status, detail, remedy = Failure, "belongs to a sandbox, where anyone can sign in as anyone", "Set IRONDOOR_DATABASE to another."
	case found.Format < found.Latest:
		status, detail = Warning, fmt.Sprintf("has the older format %d", found.Format)
		remedy = "The next start upgrades it. SQLite is backed up first; save PostgreSQL with pg_dump."
	}
	return Finding{"database", status, name + " " + detail, remedy}
}

// durability warns of the PostgreSQL setting, if any, under which a crash loses writes.
func durability(setting string) []Finding {
	if setting == "" {
		return nil
	}
	return []Finding{{"database", Warning, "PostgreSQL runs with " + setting + ", so a crash can undo a sign-out or a ban",
		"Turn that setting on in PostgreSQL."}}
}

// publicURL foretells what a start does with the URL that the database remembers.
func publicURL(cfg *config.Config, remembered string) (Finding, *config.Config) {
	const check = "public URL"
	remedy := "Set IRONDOOR_PUBLIC_URL to " + remembered + ", unless you mean to move."
	inForce, outcome, err := cfg.Reconcile(remembered)
	switch {
	case err != nil:
		return Finding{check, Failure, err.Error(), remedy}, cfg
	case outcome == config.OriginMoves:
		return Finding{check, Warning, "the next start changes it from " + remembered + " to " + cfg.Origin + ", which ends every token", remedy}, inForce
	case outcome == config.OriginKept:
		return Finding{check, Warning, remembered + " is in force only because the database remembers it", remedy}, inForce
	}
	return Finding{check, OK, inForce.Origin, ""}, inForce
}

func examineKeys(secret string, stored []store.StoredKey, now time.Time) []Finding {
	if len(stored) == 0 {
		return []Finding{{"keys", OK, "none yet; the first start makes them", ""}}
	}
	if err := (&keys.Store{Secret: secret}).Fits(stored); err != nil {
		return []Finding{{"keys", Failure, err.Error(), "Set IRONDOOR_SECRET or IRONDOOR_SECRET_FILE as the server had it, or restore a backup."}}
	}
	findings := []Finding{{"keys", OK, "sealed, and the secret fits", ""}}
	switch {
	case keys.IsSealed(stored[0]):
	case secret != "":
		findings[0].Detail = "in the clear until the next start seals them"
	default:
		findings[0] = Finding{"keys", Warning, "stored in the clear, so whoever reads a backup can forge tokens", "Set IRONDOOR_SECRET, and restart."}
	}
	// Keys are in the order in which they sign, so the last of a purpose is its newest.
	ages := map[string]int{}
	for _, key := range stored {
		ages[string(key.Purpose)] = int(now.Sub(key.CreatedAt).Hours() / 24)
	}
	oldest := 0
	for _, days := range ages {
		oldest = max(oldest, days)
	}
	age := Finding{"keys", OK, fmt.Sprintf("%d days old", oldest), ""}
	if oldest > oldKeyDays {
		age.Status, age.Remedy = Warning, "Run `irondoor keys rotate`, which signs nobody out."
	}
	return append(findings, age)
}
