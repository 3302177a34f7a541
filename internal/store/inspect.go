package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"irondoor/internal/identity"
)

// Inspection is what [Inspect] found.
type Inspection struct {
	Format, Latest int           // Format is 0 where no server has started yet
	Unwritable     error         // why a server could not write, if so, such as [ErrStandby]
	Exposed        bool          // other users can open the SQLite file
	ClockAhead     time.Duration // PostgreSQL's clock, less ours
	LosesWrites    string        // as [DB.LosesWrites] returns it
	Kind           string
	PublicURL      string
	Keys           []StoredKey
	Games          []identity.Game
	Sites          []identity.Service
	Orders         []TLSOrder
	Notices        []identity.FailingNotices
	GameVersions   []GameVersion
}

// Inspect looks at a database of any format. Unlike [OpenExisting], it leaves
// even a file's mode and journal mode as they are.
func Inspect(ctx context.Context, dsn string, now func() time.Time) (Inspection, error) {
	files, err := fs.Glob(migrations, "migrations/*.sql")
	if err != nil {
		return Inspection{}, err
	}
	found := Inspection{Latest: len(files)}
	if IsPostgres(dsn) {
		err = found.postgres(ctx, dsn, now)
	} else {
		err = found.sqlite(ctx, dsn)
	}
	return found, err
}

func (i *Inspection) sqlite(ctx context.Context, path string) error {
	// SQLite keeps its journal beside the file, so the folder must be writable too.
	probe, err := os.CreateTemp(filepath.Dir(path), ".irondoor-probe-*")
	if i.Unwritable = err; err == nil {
		i.Unwritable = errors.Join(probe.Close(), os.Remove(probe.Name()))
	}
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	i.Exposed = exposed(info)
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	if err := file.Close(); err != nil {
		return err
	}
	reads, err := openPool(path, 1, "query_only(1)")
	if err != nil {
		return err
	}
	return errors.Join(i.read(ctx, &DB{Reader: Reader{reads}}), reads.pool.Close())
}

func (i *Inspection) postgres(ctx context.Context, dsn string, now func() time.Time) error {
	db, err := connect(ctx, dsn)
	if err != nil {
		return err
	}
	defer func() { _ = db.Close() }() // it wrote nothing
	db.readStandbysToo()
	theirs, err := db.count(ctx, `SELECT CAST(EXTRACT(EPOCH FROM clock_timestamp()) * 1000 AS BIGINT)`)
	if err != nil {
		return err
	}
	i.ClockAhead = time.UnixMilli(theirs).Sub(now())
	// Every start runs CREATE TABLE IF NOT EXISTS, which takes the right to create.
	writable, err := db.exists(ctx, `SELECT 1 WHERE current_setting('transaction_read_only') = 'off'
		AND has_schema_privilege(current_schema(), 'CREATE')
		AND COALESCE(has_table_privilege(to_regclass('sessions'), 'INSERT'), TRUE)`)
	if err != nil {
		return err
	}
	if !writable {
		i.Unwritable = errors.New("it is read-only, or this role lacks rights in its schema")
	}
	if standby, err := db.exists(ctx, `SELECT 1 WHERE pg_is_in_recovery()`); err != nil {
		return err
	} else if standby {
		i.Unwritable = ErrStandby
	}
	if i.LosesWrites, err = db.LosesWrites(ctx); err != nil {
		return err
	}
	return i.read(ctx, db)
}

// LosesWrites returns the PostgreSQL setting under which a crash loses writes
// that were reported as done, such as "synchronous_commit=off", or "".
func (db *DB) LosesWrites(ctx context.Context) (string, error) {
	if !db.postgres {
		return "", nil
	}
	setting, _, err := one(ctx, db.Reader, single[string], `SELECT CASE 'off'
		WHEN current_setting('synchronous_commit') THEN 'synchronous_commit=off'
		WHEN current_setting('fsync') THEN 'fsync=off' ELSE '' END`)
	return setting, err
}

func (i *Inspection) read(ctx context.Context, db *DB) (err error) {
	if i.Format, err = db.Version(ctx); err != nil {
		return fmt.Errorf("cannot read its format: %w", err)
	}
	if i.Format == 0 || i.Format > i.Latest {
		return nil
	}
	if i.Kind, err = db.Setting(ctx, SettingKind); err != nil {
		return err
	}
	if i.PublicURL, err = db.Setting(ctx, SettingPublicURL); err != nil {
		return err
	}
	if i.Keys, err = db.Keys(ctx); err != nil || i.Format < i.Latest {
		return err
	}
	if i.Games, err = db.Games(ctx); err != nil {
		return err
	}
	if i.Sites, err = db.Sites(ctx); err != nil {
		return err
	}
	if i.Orders, err = db.allTLSOrders(ctx); err != nil {
		return err
	}
	i.GameVersions, err = db.GameVersions(ctx)
	if err != nil {
		return err
	}
	i.Notices, err = db.FailingNotices(ctx)
	return err
}
