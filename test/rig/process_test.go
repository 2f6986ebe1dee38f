package rig

import (
	"net"
	"testing"
)

func TestAFreeAddressIsLeftToThoseWhoNameIt(t *testing.T) {
	promised := map[string]bool{}
	for range 200 {
		promised[FreeAddress(t)] = true
	}
	for range 1000 {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		Check(t, err)
		Check(t, listener.Close())
		if promised[listener.Addr().String()] {
			t.Fatalf("%s went to a server that asked for any port", listener.Addr())
		}
	}
	for address := range promised {
		listener, err := net.Listen("tcp", address)
		Check(t, err)
		Check(t, listener.Close())
	}
}
