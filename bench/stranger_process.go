package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"slices"
	"sync"
	"time"
)

// A stranger has a process of its own. In the benchmark's, the other players would
// queue behind its thousands of goroutines, and that wait would count against the server.

// strangerTask is all that the process is told.
type strangerTask struct {
	Name                        string
	Version                     version
	Length                      time.Duration
	PlainAddress, SecureAddress string
	Certificate                 []byte
	Site                        site
	Token, ID                   string
	Cookies                     map[string][]*http.Cookie // By host.
}

// runningStranger prints a line when it begins, and its tally when it has ended.
type runningStranger struct {
	*process
	lines *bufio.Scanner
}

// startStranger returns once the stranger has begun.
func (s *secureSite) startStranger(ctx context.Context, v visit) (*runningStranger, error) {
	if _, err := v.player.enter(ctx); err != nil {
		return nil, err
	}
	task := strangerTask{
		Name: v.name, Version: v.version, Length: s.Stranger,
		PlainAddress: s.server.address, SecureAddress: s.secureAddress, Certificate: s.certificate.public,
		Site: s.site, Token: v.player.token, ID: v.player.id, Cookies: map[string][]*http.Cookie{},
	}
	for _, host := range []string{secureAuthHost, secureMapHost} {
		task.Cookies[host] = v.player.client.Jar.Cookies(rootOf(host))
	}
	encoded, err := json.Marshal(task)
	if err != nil {
		return nil, err
	}
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	p, stdout, err := launch(ctx, s.Dir, self, "stranger", string(encoded))
	if err != nil {
		return nil, err
	}
	running := &runningStranger{p, bufio.NewScanner(stdout)}
	if _, err := running.nextLine(); err != nil {
		return nil, err
	}
	return running, nil
}

func (r *runningStranger) nextLine() (string, error) {
	if !r.lines.Scan() {
		r.stop()
		return "", fmt.Errorf("the stranger failed\n%s", r.logTail())
	}
	return r.lines.Text(), nil
}

func rootOf(host string) *url.URL { return &url.URL{Scheme: "https", Host: host, Path: "/"} }

type strangerCommand struct {
	Task string `arg:""`
}

func (c strangerCommand) Run() error {
	var task strangerTask
	if err := json.Unmarshal([]byte(c.Task), &task); err != nil {
		return err
	}
	all := strangers()
	i := slices.IndexFunc(all, func(s stranger) bool { return s.name == task.Name })
	if i < 0 {
		return fmt.Errorf("there is no stranger %q", task.Name)
	}
	// The timeout only ends a stranger who never begins.
	ctx, stop := context.WithTimeout(context.Background(), task.Length+time.Minute)
	defer stop()
	a, begun := task.actor(), make(chan struct{})
	a.begun = begun
	a.begin = sync.OnceFunc(func() {
		fmt.Println("begun")
		time.AfterFunc(task.Length, stop)
		close(begun)
	})
	if err := all[i].act(ctx, a); err != nil {
		return err
	}
	a.begin() // Every request may have failed before it counted.
	fmt.Println(a.summary())
	return nil
}

func (t strangerTask) actor() *actor {
	r := &rig{
		server:        &process{address: t.PlainAddress},
		secureAddress: t.SecureAddress,
		certificate:   &certificate{roots: rootsOf(t.Certificate)},
	}
	v := r.newVisitor(strangerAddress(0)).speaking(t.Version, keepAlive)
	v.token, v.id = t.Token, t.ID
	for host, cookies := range t.Cookies {
		for _, cookie := range cookies {
			cookie.Path = "/"
		}
		v.client.Jar.SetCookies(rootOf(host), cookies)
	}
	return &actor{visitor: v, tally: &tally{counts: map[string]int{}}, site: t.Site}
}
