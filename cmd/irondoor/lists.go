package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/group"
	"irondoor/internal/group/lists"
	"irondoor/internal/store"
	"irondoor/internal/upstream"
	"irondoor/internal/upstream/mojang"
)

// mojangFlags is for the commands that read lists of players or look names up.
type mojangFlags struct {
	SessionServerURL     string `env:"IRONDOOR_SESSION_SERVER_URL" placeholder:"URL" help:"Decides whether offline-mode UUIDs are usable. Default: the one that the server last ran with."`
	MinecraftServicesURL string `env:"IRONDOOR_MINECRAFT_SERVICES_URL" placeholder:"URL" help:"Looks names up. Default: the one that the server last ran with."`
}

func (f mojangFlags) groups(ctx context.Context, db *store.DB) (*group.Groups, error) {
	sessions, sessionsErr := db.Setting(ctx, store.SettingSessionServer)
	services, err := db.Setting(ctx, store.SettingServicesURL)
	if err = cmp.Or(sessionsErr, err); err != nil {
		return nil, err
	}
	cfg, err := config.Settings{SessionServerURL: cmp.Or(f.SessionServerURL, sessions), MinecraftServicesURL: cmp.Or(f.MinecraftServicesURL, services)}.Resolve()
	if err != nil {
		return nil, err
	}
	return &group.Groups{DB: db, Now: time.Now, Mojang: mojang.New(upstream.New(), cfg.Upstreams)}, nil
}

// readFiles reads lists of players, where - is standard input.
func readFiles(paths []string) (files []lists.File, err error) {
	for i, path := range paths {
		if slices.Contains(paths[:i], path) { // standard input can be read only once
			continue
		}
		content, err := readFile(path)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", escapeControls(path), err)
		}
		files = append(files, lists.File{Name: path, Content: content})
	}
	return files, nil
}

func readFile(path string) ([]byte, error) {
	source := os.Stdin
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, errors.Unwrap(err) // the caller names the file
		}
		defer file.Close()
		source = file
	}
	content, err := io.ReadAll(io.LimitReader(source, lists.MaxSize+1))
	if err == nil && len(content) == 0 {
		err = errors.New("the file is empty, so nothing was changed; to admit nobody, write [] in it")
	}
	return content, err
}
