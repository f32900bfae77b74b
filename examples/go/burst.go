// Finds the burst that a container's bandwidth limit needs, by asking linkq through cgo.
//
//	go run burst.go [RATE [RTT]]
//
// linkq must be installed where pkg-config finds it.
package main

/*
#cgo pkg-config: linkq
#include <linkq.h>
#include <stdlib.h>
*/
import "C"

import (
	"errors"
	"fmt"
	"os"
	"unsafe"
)

// figure asks a question in words, and returns one figure of its answer.
func figure(question string, which C.linkq_figure) (float64, error) {
	words := C.CString(question)
	defer C.free(unsafe.Pointer(words))
	var answer *C.linkq_answer
	var failure C.linkq_error
	var value C.double
	defer func() { C.linkq_answer_free(answer) }()
	if C.linkq_ask(words, &answer, &failure) != C.LINKQ_OK ||
		C.linkq_answer_figure(answer, which, &value, &failure) != C.LINKQ_OK {
		return 0, errors.New(C.GoString(&failure.message[0]))
	}
	return float64(value), nil
}

func main() {
	given := []string{"10Mbit", "20ms"}
	copy(given, os.Args[1:])
	question := fmt.Sprintf("rate=%s police=on source=download,rtt=%s", given[0], given[1])
	burst, err := figure(question, C.LINKQ_FIGURE_BURST_BYTES)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	fmt.Printf("One TCP flow gets 95%% of %s through a policer with a burst of %.0f bytes.\n", given[0], burst)
}
