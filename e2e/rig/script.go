package rig

import (
	"fmt"
	"net/http"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

func (c Client) ScriptAwait(ts *testscript.TestScript, args []string) {
	for deadline := time.Now().Add(Patience); c.Get(args[0]).Status != http.StatusOK; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			ts.Fatalf("no 200 from %s in %v", args[0], Patience)
		}
	}
}

func (c Client) ScriptRequest(ts *testscript.TestScript, args []string) {
	if len(args) > 2 {
		c = c.Bearer(args[2])
	}
	r := c.Send(args[0], args[1], nil)
	ts.Check(r.Err)
	fmt.Fprintf(ts.Stdout(), "%d\n%s", r.Status, r.Body)
}

func (c Client) ScriptAccount(ts *testscript.TestScript, args []string) {
	r := PostJSON(c, ts.Getenv("MOJANG")+"/sandbox/players", map[string]string{"name": args[0]})
	ts.Check(r.Err)
	fmt.Fprintf(ts.Stdout(), "%s", r.Body)
}
