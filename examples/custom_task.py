"""Write a task in Python, learn it, and try the learned chain in PyBullet."""

from morphchain import Target, Task, learn, save_chain, validate

hook = Target(name="hook", inputs={1: "20 deg"}, outputs={2: "10 deg", 3: "20 deg", 4: "40 deg", 5: "40 deg"})
result = learn(Task(units=5, coupling="a", learning={"epochs": 1000}, targets=[hook]))
print(f"{result.status} after {result.epochs_run} epochs, with an MSE of {result.mse:.1e} rad^2")

save_chain(result.chain, "hook.json")
for target in validate(result.chain).targets:
    print(f"{target.name}: {target.rms_error:.3f} rad RMS from the target in PyBullet")
