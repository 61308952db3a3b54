"""It sleeps for a minute, so it has a file of its own, which runs beside the others."""


def test_a_call_that_outlasts_max_time_does_not_end_the_interpreter(python):
    done = python("""
import time, shingle, targets
model = targets.Counted(lambda x: time.sleep(63 * (model.calls == 1)) or targets.normal(x))
print(shingle.run(model, parameters=1, max_time=1).status)
""")
    assert done.stdout == "stopped\n"
    assert "has not returned" in done.stderr
