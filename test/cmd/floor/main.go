// Command floor is the least that polling can cost: on each request it makes
// some calls with a bare HTTP client, and drops the replies.
package main

import (
	"crypto/rand"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

const concurrency = 8 // the exporter's default

// call takes an operation and an address.
func call(client *http.Client, line string) error {
	operation, address, _ := strings.Cut(strings.TrimSpace(line), " ")
	request, err := http.NewRequest(http.MethodPost, address, nil)
	if err != nil {
		return err
	}
	request.Header = http.Header{
		"X-Acs-Action": {operation}, "X-Acs-Version": {"2022-01-01"}, "X-Acs-Date": {time.Now().UTC().Format(apiclient.DateLayout)},
		"X-Acs-Signature-Nonce": {rand.Text()}, "X-Acs-Content-Sha256": {apiclient.EmptyBodyHash},
	}
	request.Header.Set("Authorization", apiclient.Authorization(request, simulator.KeyID, simulator.KeySecret))
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s: %s", operation, response.Status)
	}
	_, err = io.Copy(io.Discard, response.Body)
	return err
}

// main reads the calls from standard input, one to a line.
func main() {
	calls, err := io.ReadAll(os.Stdin)
	if err != nil {
		log.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: concurrency}}
	log.Println("Listening on", listener.Addr())
	log.Fatal(http.Serve(listener, http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		queue := make(chan string)
		var callers sync.WaitGroup
		for range concurrency {
			callers.Go(func() {
				for line := range queue {
					if err := call(client, line); err != nil {
						log.Fatal(err)
					}
				}
			})
		}
		for line := range strings.Lines(string(calls)) {
			queue <- line
		}
		close(queue)
		callers.Wait()
	})))
}
