// This file joins the package time in the binary that the stories run.
package time

import "syscall"

// offsets returns how much time a story has skipped, and how wrong the date is on top of that.
func offsets() (skipped, wrong Duration) {
	path, _ := syscall.Getenv("STORY_CLOCK")
	data, err := readFile(path)
	if err != nil {
		panic(err)
	}
	parse := func(field []byte) Duration {
		var d Duration
		for _, b := range field {
			d = d<<8 | Duration(b)
		}
		return d
	}
	return parse(data[:8]), parse(data[8:])
}

func Now() Time {
	skipped, wrong := offsets()
	t := systemNow().Add(skipped + wrong)
	t.ext -= int64(wrong) // Setting a clock leaves its monotonic reading alone.
	return t
}

func Since(t Time) Duration { return Now().Sub(t) }

func Until(t Time) Duration { return t.Sub(Now()) }
