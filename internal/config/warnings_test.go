package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

func TestQuotesAreNamedInEverySetting(t *testing.T) {
	for field := range reflect.TypeFor[Settings]().Fields() {
		for _, value := range []string{`"hunter2"`, "'hunter2'", " “hunter2”\r"} {
			s, name := Settings{MicrosoftClientID: "app", MicrosoftClientSecret: "secret"}, field.Tag.Get("env")
			if name == "MICROSOFT_CLIENT_SECRET_FILE" {
				s.MicrosoftClientSecret = ""
			}
			reflect.ValueOf(&s).Elem().FieldByIndex(field.Index).SetString(value)
			cfg, err := s.Resolve()
			said, _ := errors.AsType[Mistakes](err)
			if err == nil {
				said = cfg.Warnings
			}
			named := false
			for _, line := range said {
				named = named || strings.Contains(line, name) && strings.Contains(line, "wrapped in quotes")
			}
			secret := strings.HasSuffix(name, "_SECRET") || name == "IRONDOOR_DATABASE"
			if !named || secret && strings.Contains(fmt.Sprint(said), "hunter2") {
				t.Errorf("%s=%s gave %q", name, value, said)
			}
		}
	}
}

func TestAQuotedSecretKeepsItsQuotes(t *testing.T) {
	const long = "correct horse battery staple"
	for secret, warnings := range map[string]int{`"` + long + `"`: 1, "'" + long + "'": 1, `"` + long: 0, `"` + long + "'": 0, long: 0} {
		file := filepath.Join(t.TempDir(), "secret")
		if err := os.WriteFile(file, []byte("\ufeff"+secret+"\r\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		for _, s := range []Settings{{Secret: secret}, {SecretFile: file}} {
			cfg, err := s.Resolve()
			if err != nil || cfg.Secret != secret || len(cfg.Warnings) != warnings || strings.Contains(fmt.Sprint(cfg.Warnings), long) {
				t.Errorf("%+v gave %+v, %v", s, cfg, err)
			}
		}
	}
}

func TestPlainHTTPIsWarnedOfBeyondLoopback(t *testing.T) {
	for origin, want := range map[string]bool{
		"http://auth.example.org": true, "HTTP://192.168.1.2:8080": true, "http://localhost.example.org": true,
		"": false, "https://auth.example.org": false, "http://127.0.0.2": false, "http://[::1]:8080": false, "http://auth.LOCALHOST": false,
	} {
		cfg, err := Settings{PublicURL: origin}.Resolve()
		if err != nil || strings.Contains(fmt.Sprint(cfg.Warnings), "plain http") != want {
			t.Errorf("%q gave %+v, %v", origin, cfg, err)
		}
	}
}

func TestMisspeltVariablesGetTheNearestName(t *testing.T) {
	var known []string
	for field := range reflect.TypeFor[Settings]().Fields() {
		known = append(known, field.Tag.Get("env"))
	}
	for entry, nearest := range map[string]string{
		"IRONDOOR_ADMIN=hunter2": "IRONDOOR_ADMINS", "irondoor_secret=hunter2": "IRONDOOR_SECRET", "IRONDOR_LISTEN=": "IRONDOOR_LISTEN",
		"MICROSOFT_CLIENT_SECERT=hunter2": "MICROSOFT_CLIENT_SECRET", "IRONDOOR_MICROSOFT_CLIENT_ID=x": "MICROSOFT_CLIENT_ID",
		"IRONDOOR_DATABASE_URL=hunter2": "IRONDOOR_DATABASE", "IRONDOOR_SECRET =hunter2": "IRONDOOR_SECRET",
		"IRONDOOR_ADMINS=x": "", "IRONDOOR_TEST_POSTGRES=x": "", "PATH=/bin": "", "SECRET=x": "", "=C:": "",
		"IRONDOOR_SERVICE_HOST=10.0.0.1": "", "IRONDOOR_PORT=tcp://10.0.0.1:80": "", "IRONDOOR_DB_PORT_5432_TCP_ADDR=10.0.0.1": "",
	} {
		got := strings.Join(Misspelt([]string{entry}, known), "\n")
		if (got == "") != (nearest == "") || got != "" && !strings.Contains(got, "name is "+nearest) || strings.Contains(got, "hunter2") {
			t.Errorf("%s gave %q, want %q", entry, got, nearest)
		}
	}
}
