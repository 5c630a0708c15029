package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"sync"
	"time"
)

// server is a process that serves HTTP on loopback.
type server struct {
	url     string
	process *exec.Cmd
	output  output
	exited  chan struct{}
}

var announcement = regexp.MustCompile(`serving (http://\S+)\n`)

// startServer returns once the process says where it is serving.
func startServer(ctx context.Context, binary string, args ...string) (*server, error) {
	s := &server{process: exec.Command(binary, args...), exited: make(chan struct{})} //nolint:gosec // The operator names the binary.
	s.process.Stdout, s.process.Stderr = &s.output, &s.output
	if err := s.process.Start(); err != nil {
		return nil, err
	}
	go func() {
		_ = s.process.Wait() // stop reads the outcome.
		close(s.exited)
	}()
	for {
		if match := announcement.FindStringSubmatch(s.output.String()); match != nil {
			s.url = match[1]
			return s, nil
		}
		select {
		case <-s.exited:
			return nil, fmt.Errorf("%s did not start: %s", binary, &s.output)
		case <-ctx.Done():
			return nil, errors.Join(ctx.Err(), s.stop())
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// signal returns when the process has ended.
func (s *server) signal(signal os.Signal) {
	_ = s.process.Process.Signal(signal) // It may have ended already.
	<-s.exited
}

func (s *server) stop() error {
	if s.signal(os.Interrupt); !s.process.ProcessState.Success() {
		return fmt.Errorf("the server ended with %s: %s", s.process.ProcessState, &s.output)
	}
	return nil
}

// The lines of a Linux process's status that give its resident memory, now and at its highest.
const (
	resident     = "VmRSS"
	peakResident = "VmHWM"
	// residentFiles is the part that is the binary itself, which servers on one machine share.
	residentFiles = "RssFile"
)

func (s *server) megabytes(line string) (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.process.Process.Pid))
	match := regexp.MustCompile(line + `:\s+(\d+) kB`).FindSubmatch(status)
	if match == nil {
		return 0, errors.Join(errors.New("memory can be measured only on Linux"), err)
	}
	kibibytes, err := strconv.ParseFloat(string(match[1]), 64)
	return kibibytes * 1024 / 1e6, err
}

// output may be read while a process writes to it.
type output struct {
	mutex sync.Mutex
	text  bytes.Buffer
}

func (o *output) Write(text []byte) (int, error) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	return o.text.Write(text)
}

func (o *output) String() string {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	return o.text.String()
}
