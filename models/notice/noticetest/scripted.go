package noticetest

import (
	"net"
	"net/textproto"
	"testing"
)

// Scripted runs a server that gives one client these replies, whatever it says, and returns its address.
// It is for answers that a sound server cannot be made to give.
func Scripted(t testing.TB, replies ...string) string {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		client := textproto.NewConn(conn)
		defer client.Close()
		for _, reply := range replies {
			if client.PrintfLine("%s", reply) != nil {
				return
			}
			if _, err := client.ReadLine(); err != nil {
				return
			}
		}
	}()
	return listener.Addr().String()
}
