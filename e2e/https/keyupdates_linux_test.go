package https

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"crypto/tls"
	"encoding/hex"
	"errors"
	"net"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	. "irondoor/e2e/rig"
)

// This file is about a client who asks TLS for new keys and reads none of the replies, which the server writes while it reads.

// sealer writes records of TLS 1.3 (RFC 8446 §5.2, §7), since Go's client asks for no new keys.
type sealer struct {
	t      *testing.T
	secret []byte
	count  byte
}

func (s *sealer) expand(label string, size int) []byte {
	label = "tls13 " + label
	key, err := hkdf.Expand(sha256.New, s.secret, string([]byte{0, byte(size), byte(len(label))})+label+"\x00", size)
	Check(s.t, err)
	return key
}

func (s *sealer) record(kind byte, text string) []byte {
	block, err := aes.NewCipher(s.expand("key", 16))
	Check(s.t, err)
	gcm, err := cipher.NewGCM(block)
	Check(s.t, err)
	nonce := s.expand("iv", 12)
	nonce[11] ^= s.count
	s.count++
	size := len(text) + 1 + gcm.Overhead()
	head := []byte{23, 3, 3, byte(size >> 8), byte(size)}
	return gcm.Seal(bytes.Clone(head), nonce, append([]byte(text), kind), head)
}

func (s *sealer) data(text string) []byte { return s.record(23, text) }

func (s *sealer) keyUpdate() []byte {
	record := s.record(22, "\x18\x00\x00\x01\x01")
	s.secret, s.count = s.expand("traffic upd", 32), 0
	return record
}

// withSmallBuffers makes the server's writes block soon.
func withSmallBuffers(_, _ string, socket syscall.RawConn) (err error) {
	controlErr := socket.Control(func(fd uintptr) {
		err = errors.Join(
			syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_RCVBUF, 2048),
			syscall.SetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_MAXSEG, 536))
	})
	return errors.Join(controlErr, err)
}

// stallKeyUpdates starts a head, and returns the socket once the server is stuck in a reply.
func (sg *siege) stallKeyUpdates() net.Conn {
	dialer := strangerDialer()
	dialer.Control = withSmallBuffers
	var keys bytes.Buffer
	conn, err := tls.DialWithDialer(dialer, "tcp", sg.s.Secure, &tls.Config{ServerName: AuthHost, RootCAs: sg.ca.Roots, KeyLogWriter: &keys})
	Check(sg.T, err)
	socket := conn.NetConn()
	sg.T.Cleanup(func() { _ = socket.Close() })
	Equal(sg.T, "the cipher", conn.ConnectionState().CipherSuite, tls.TLS_AES_128_GCM_SHA256)

	_, line, _ := strings.Cut(keys.String(), "CLIENT_TRAFFIC_SECRET_0")
	secret, err := hex.DecodeString(strings.Fields(line)[1])
	Check(sg.T, err)
	s := &sealer{t: sg.T, secret: secret}
	records := s.data(healthStart + "X-Long: ")
	for range 900 {
		for range 15 { // crypto/tls takes no more in a row
			records = append(records, s.keyUpdate()...)
		}
		records = append(records, s.data("x")...)
	}
	Check(sg.T, socket.SetWriteDeadline(time.Now().Add(time.Second)))
	_, _ = socket.Write(records) // the server may stop reading before the end
	time.Sleep(time.Second)
	return socket
}

func TestUnreadKeyUpdatesEndWithTheTimeForHeaders(t *testing.T) {
	sg := newSiege(t)
	sg.crowd()
	socket := sg.stallKeyUpdates()
	Eventually(t, "the server closes the connection", func() bool {
		Check(t, socket.SetWriteDeadline(time.Now().Add(200*time.Millisecond)))
		_, err := socket.Write([]byte{0})
		return err != nil && !errors.Is(err, os.ErrDeadlineExceeded)
	})
}
