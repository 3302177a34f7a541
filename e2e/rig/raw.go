package rig

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"
)

// Raw writes text to a new connection, and returns the status of the answer.
func (c Client) Raw(text string) int {
	c.T.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(c.URL, "http://"))
	Check(c.T, err)
	defer conn.Close()
	Check(c.T, conn.SetDeadline(time.Now().Add(Patience)))
	_, err = io.WriteString(conn, text)
	Check(c.T, err)
	res, err := http.ReadResponse(bufio.NewReader(conn), nil)
	Check(c.T, err)
	return res.StatusCode
}

// AnswersTo sends the start of a request on n connections. The status of each
// answer arrives on the channel, and 0 for a connection that was closed.
func (c Client) AnswersTo(n int, start string) <-chan int {
	statuses := make(chan int, n)
	for range n {
		conn := c.Dial("")
		go func() {
			_, _ = io.WriteString(conn, start) // the server may have closed it
			statuses <- StatusOn(conn)
		}()
	}
	return statuses
}

func StatusOn(conn net.Conn) int {
	res, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return 0
	}
	defer res.Body.Close()
	return res.StatusCode
}

// Dial opens a connection, and sends the start of a request.
func (c Client) Dial(text string) net.Conn {
	c.T.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(c.URL, "http://"))
	Check(c.T, err)
	c.T.Cleanup(func() { _ = conn.Close() })
	Check(c.T, conn.SetDeadline(time.Now().Add(Patience)))
	_, err = io.WriteString(conn, text)
	Check(c.T, err)
	return conn
}

func VerifyHead(length int, more string) string {
	return fmt.Sprintf("POST %s HTTP/1.1\r\nHost: irondoor\r\nContent-Length: %d\r\n%s\r\n", VerifyPath, length, more)
}

// BeginVerify returns once the server waits for the body, which finish sends.
func (c Client) BeginVerify(p Proof) (finish func() Reply) {
	c.T.Helper()
	body, err := json.Marshal(p)
	Check(c.T, err)
	conn := c.Dial(VerifyHead(len(body), "Expect: 100-continue\r\n"))
	answers := bufio.NewReader(conn)
	read := func() Reply {
		res, err := http.ReadResponse(answers, nil)
		Check(c.T, err)
		defer res.Body.Close()
		text, err := io.ReadAll(res.Body)
		return Reply{t: c.T, Request: "a verify in two parts", Status: res.StatusCode, Header: res.Header, Body: text, Err: err}
	}
	read().Is(http.StatusContinue)
	return func() Reply {
		_, err := conn.Write(body)
		Check(c.T, err)
		return read()
	}
}

// WorksBeside checks tokens and ends one, while something else is stuck.
func (c Client) WorksBeside(kept, leaving string) {
	c.T.Helper()
	c.CheckToken(leaving).Ok()
	c.Logout(leaving).Is(204)
	c.CheckToken(leaving).Refused(401, "invalid_token")
	c.CheckToken(kept).Ok()
	c.Get("/readyz").Ok()
}
