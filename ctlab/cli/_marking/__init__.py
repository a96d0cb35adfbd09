"""``ctlab mark``, from the folder of hand-ins to the marks.

hand_ins    who handed in which files
contents    a notebook's code, and the exercises that it is for
runner      the student's process, which runs the cells and the functions
process     the marker's hold on that process, with its limits
link        calls between the two
marker      judges the functions, in the marker's own process
contest     lesson 15's method, on the teacher's own discs
reports     the CSV and the pages of feedback
ranking     who came where in the contest
"""
