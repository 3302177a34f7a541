package operations

import (
	"encoding/json"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	. "irondoor/e2e/rig"
	"irondoor/internal/sandbox"
)

// TestScripts runs testdata/script against the binary. Beside testscript's own
// commands, a script has:
//
//	$ADDR, $URL                  a free address on 127.0.0.1, and its URL
//	$OTHER_URL                   the same port, under the name localhost
//	$MOJANG                      a simulator, which is also every upstream's URL
//	await URL                    waits for a 200
//	request METHOD URL [TOKEN]   prints the status and the body
//	account NAME                 prints that player of $MOJANG, as JSON
//	capture VARIABLE FIELD       reads a field of the JSON on stdout
func TestScripts(t *testing.T) {
	t.Parallel()
	bin := filepath.Dir(Binary(t))
	c := NewClient(t, "", "").With("Connection", "close")
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata/script",
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			mojang := httptest.NewServer(sandbox.New(sandbox.Options{}))
			env.Defer(mojang.Close)
			address, err := FreeAddress()
			env.Vars = append(env.Vars, UpstreamEnv(mojang.URL)...)
			env.Setenv("PATH", bin+string(os.PathListSeparator)+env.Getenv("PATH"))
			env.Setenv("MOJANG", mojang.URL)
			env.Setenv("ADDR", address)
			env.Setenv("URL", "http://"+address)
			env.Setenv("OTHER_URL", "http://"+strings.Replace(address, "127.0.0.1", "localhost", 1))
			return err
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"await":   scriptCommand(1, c.ScriptAwait),
			"request": scriptCommand(2, c.ScriptRequest),
			"account": scriptCommand(1, c.ScriptAccount),
			"capture": scriptCommand(2, scriptCapture),
		},
	})
}

func scriptCommand(required int, run func(*testscript.TestScript, []string)) func(*testscript.TestScript, bool, []string) {
	return func(ts *testscript.TestScript, negated bool, args []string) {
		if negated || len(args) < required {
			ts.Fatalf("this command needs %d arguments, and cannot be negated", required)
		}
		run(ts, args)
	}
}

func scriptCapture(ts *testscript.TestScript, args []string) {
	var fields map[string]json.RawMessage
	ts.Check(json.Unmarshal([]byte(strings.TrimPrefix(ts.ReadFile("stdout"), "200\n")), &fields))
	var value string
	if err := json.Unmarshal(fields[args[1]], &value); err != nil || value == "" {
		ts.Fatalf("stdout has no text in the field %s", args[1])
	}
	ts.Setenv(args[0], value)
}
