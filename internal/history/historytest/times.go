package historytest

import (
	"fmt"
	"reflect"
	"time"
)

// Everything is snapshots that leave something in each part of a state.
func Everything() []string {
	return []string{
		"0 | x links 7:a@u 8 | y! | list=x,y | users=u | works=a,b-",
		"1 | x links 7:a@u,v | y! | list=x,y | users=u,v | works=a,b",
		"6 | x links 7:a@u | y! | list=x,y | users=u,v | works=a,b",
	}
}

// EachTime replaces each time that exported fields lead to from a pointer. visit is told
// the field, such as Scopes.FirstSeen, and the place, which also has the keys on the way.
func EachTime(pointer any, visit func(field, place string, t time.Time) time.Time) {
	walk(reflect.ValueOf(pointer), "", "", visit)
}

func walk(v reflect.Value, field, place string, visit func(field, place string, t time.Time) time.Time) {
	switch {
	case v.Type() == reflect.TypeFor[time.Time]():
		v.Set(reflect.ValueOf(visit(field, place, v.Interface().(time.Time))))
	case v.Kind() == reflect.Pointer && !v.IsNil():
		walk(v.Elem(), field, place, visit)
	case v.Kind() == reflect.Struct:
		for f, value := range v.Fields() {
			if f.IsExported() {
				walk(value, field+"."+f.Name, place+"."+f.Name, visit)
			}
		}
	case v.Kind() == reflect.Slice:
		for i := range v.Len() {
			walk(v.Index(i), field, fmt.Sprint(place, "[", i, "]"), visit)
		}
	case v.Kind() == reflect.Map:
		for _, key := range v.MapKeys() {
			value := reflect.New(v.Type().Elem()).Elem()
			value.Set(v.MapIndex(key))
			walk(value, field, fmt.Sprint(place, "[", key, "]"), visit)
			v.SetMapIndex(key, value)
		}
	}
}

// TimeFields returns every field that EachTime could visit in values of some types.
func TimeFields(types ...reflect.Type) (fields []string) {
	for _, t := range types {
		switch {
		case t == reflect.TypeFor[time.Time]():
			fields = append(fields, "")
		case t.Kind() == reflect.Pointer, t.Kind() == reflect.Slice, t.Kind() == reflect.Map:
			fields = append(fields, TimeFields(t.Elem())...)
		case t.Kind() == reflect.Struct:
			for f := range t.Fields() {
				if !f.IsExported() {
					continue
				}
				for _, inner := range TimeFields(f.Type) {
					fields = append(fields, "."+f.Name+inner)
				}
			}
		}
	}
	return fields
}
